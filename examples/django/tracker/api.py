"""A small JSON API: routes, raw SQL, and the database's errors as HTTP statuses."""
import json
from typing import Any, Callable

from django.db import DatabaseError, connection, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed, JsonResponse
from django.urls import URLPattern, path

# By SQLSTATE, or by its class.
STATUSES = {"42501": 403, "42704": 404, "22": 400, "23": 409, "55": 409}


def sql(query: str, *parameters: Any) -> list[dict[str, Any]]:
    with connection.cursor() as cursor:
        cursor.execute(query, parameters)
        return [dict(zip((column.name for column in cursor.description), row)) for row in cursor]


def route(pattern: str, **handlers: Callable[..., Any]) -> URLPattern:
    def view(request: HttpRequest, **ids: Any) -> HttpResponse:
        if request.method not in handlers:
            return HttpResponseNotAllowed(handlers)
        try:
            request.json = json.loads(request.body or "{}")
            with transaction.atomic():
                return JsonResponse(handlers[request.method](request, **ids), safe=False)
        except (json.JSONDecodeError, KeyError) as error:
            return JsonResponse({"error": f"bad request: {error}"}, status=400)
        except DatabaseError as error:
            diagnostics = getattr(error.__cause__, "diag", None)
            code = getattr(diagnostics, "sqlstate", None) or ""
            status = STATUSES.get(code) or STATUSES.get(code[:2])
            if not status:
                raise
            return JsonResponse({"error": str(error).splitlines()[0]}, status=status)

    return path(pattern, view)
