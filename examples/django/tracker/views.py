"""No view checks a permission. A query finds only what the user may see or change."""
from typing import Any

from django.contrib import auth
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models.expressions import RawSQL
from django.http import Http404, HttpRequest

from .api import sql
from .models import Comment, Issue, Org, Project


def found(result: Any) -> Any:
    if not result:
        raise Http404
    return result


# Accounts

def sign_up(request: HttpRequest) -> Any:
    user = User.objects.create_user(request.json["username"], password=request.json["password"])
    auth.login(request, user)
    return {"id": user.pk}


def log_in(request: HttpRequest) -> Any:
    user = auth.authenticate(username=request.json["username"], password=request.json["password"])
    if not user:
        raise PermissionDenied
    auth.login(request, user)
    return {"id": user.pk}


def delete_account(request: HttpRequest) -> None:
    found(User.objects.filter(pk=request.user.pk).delete()[0])
    sql("SELECT tenure.erase_user()")
    auth.logout(request)


# Organizations

def orgs(request: HttpRequest) -> Any:
    return list(Org.objects.order_by("name").values("id", "name"))


def found_org(request: HttpRequest) -> Any:
    return {"id": Org.objects.create(name=request.json["name"]).pk}


def members(request: HttpRequest, org: int) -> Any:
    return sql("""SELECT user_key::integer AS id, username, role_name AS role
                  FROM tenure.get_team(tenure.scope_by_key('customer', %s)) ORDER BY 2""", org)


def invite(request: HttpRequest, org: int) -> Any:
    return sql("SELECT * FROM tenure.invite(tenure.scope_by_key('customer', %s), email => %s)",
               org, request.json["email"])[0]


def accept(request: HttpRequest, invitation: str) -> None:
    sql("SELECT tenure.accept_invitation(%s, %s)", invitation, request.json["token"])


def offboard(request: HttpRequest, org: int, user: int) -> None:
    sql("SELECT tenure.remove_member(tenure.scope_by_key('customer', %s), tenure.user_by_key(%s))",
        org, user)


# Projects

def projects(request: HttpRequest) -> Any:
    return list(Project.objects.order_by("name").values("id", "name"))


def create_project(request: HttpRequest, org: int) -> Any:
    return {"id": Project.objects.create(org_id=org, name=request.json["name"]).pk}


def make_public(request: HttpRequest, project: int) -> None:
    sql("SELECT tenure.add_public(tenure.scope_by_key('project', %s), 'Visitor')", project)


def make_private(request: HttpRequest, project: int) -> None:
    sql("SELECT tenure.set_private(tenure.scope_by_key('project', %s))", project)


def create_link(request: HttpRequest, project: int) -> Any:
    return sql("""SELECT token FROM tenure.create_invitation_link(
                      tenure.scope_by_key('project', %s), 'PROJECT.MEMBER', max_uses => %s)""",
               project, request.json["uses"])[0]


def join(request: HttpRequest) -> None:
    sql("SELECT tenure.use_invitation_link(%s)", request.json["token"])


# Issues and comments

def issues(request: HttpRequest, project: int) -> Any:
    return list(Issue.objects.filter(project=project).order_by("title").values("id", "title"))


def create_issues(request: HttpRequest, project: int) -> Any:
    fresh = [Issue(project_id=project, title=title) for title in request.json["titles"]]
    return [{"id": issue.pk} for issue in Issue.objects.bulk_create(fresh)]


def show_issue(request: HttpRequest, issue: int) -> Any:
    may = "tenure.has_permission_on_row(%s, 'tracker_issue', id)"
    page = found(Issue.objects.filter(pk=issue).values(
        "title", can_edit=RawSQL(may, ["ISSUE.WRITE"]), can_comment=RawSQL(may, ["COMMENT.ADD"]),
        can_share=RawSQL(may, ["PROJECT.CREATE_PERMISSION"])).first())
    comments = Comment.objects.filter(issue=issue).order_by("id").values("id", "body")
    return {**page, "comments": list(comments)}


def edit_issue(request: HttpRequest, issue: int) -> None:
    found(Issue.objects.filter(pk=issue).update(title=request.json["title"]))


def share_issue(request: HttpRequest, issue: int) -> Any:
    return sql("SELECT * FROM tenure.invite(tenure.row_scope('tracker_issue', %s), 'Guest', %s)",
               issue, request.json["email"])[0]


def add_comment(request: HttpRequest, issue: int) -> Any:
    comment = Comment(issue_id=issue, author_id=request.user.pk, body=request.json["body"])
    comment.save()
    return {"id": comment.pk}


def edit_comment(request: HttpRequest, comment: int) -> None:
    found(Comment.objects.filter(pk=comment).update(body=request.json["body"]))
