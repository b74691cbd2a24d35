import os

SECRET_KEY = os.environ["TRACKER_SECRET"]
ALLOWED_HOSTS = ["localhost", "127.0.0.1"]
INSTALLED_APPS = ["django.contrib.auth", "django.contrib.contenttypes", "django.contrib.sessions",
                  "tracker"]
MIDDLEWARE = [
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "tracker.tenure.ActAsUser",  # pg_tenure
]
ROOT_URLCONF = "tracker.urls"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
USE_TZ = True

# The other PG* variables name the server, and the one role for migrations and requests.
DATABASES = {"default": {
    "ENGINE": "django.db.backends.postgresql",
    "NAME": os.environ.get("PGDATABASE", "tracker"),
    "TEST": {"TEMPLATE": os.environ.get("TRACKER_TEMPLATE", "tracker_template")},  # pg_tenure
}}
