from django.contrib.auth.models import User
from django.db import models


class Org(models.Model):
    name = models.TextField()


class Project(models.Model):
    org = models.ForeignKey(Org, models.CASCADE)
    name = models.TextField()


class Issue(models.Model):
    project = models.ForeignKey(Project, models.CASCADE)
    title = models.TextField()


class Comment(models.Model):
    issue = models.ForeignKey(Issue, models.CASCADE)
    # A thread keeps the comments of those who have deleted their account.
    author = models.ForeignKey(User, models.DO_NOTHING, db_constraint=False)
    body = models.TextField()
