"""All that pg_tenure asks of the application: to say whose request this is."""
from django.db import connection, transaction
from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin


class ActAsUser(MiddlewareMixin):
    @transaction.atomic
    def __call__(self, request: HttpRequest) -> HttpResponse:
        with connection.cursor() as cursor:
            cursor.execute("SELECT tenure.act_as_key(%s)", [request.user.pk])
        return self.get_response(request)
