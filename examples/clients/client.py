"""pg_tenure from psycopg 3, with a pool. Connects through the PG* variables; see schema.sql."""
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg_pool import ConnectionPool

TITLES = "SELECT coalesce(string_agg(title, ', ' ORDER BY title), 'nothing') FROM docs"


@contextmanager
def acting_as(pool: ConnectionPool, user: str) -> Iterator[psycopg.Connection[Any]]:
    """A transaction in which `user` acts. The identity ends with it."""
    with pool.connection() as conn:
        conn.execute("SELECT tenure.act_as(%s)", [user])
        yield conn


def first(cursor: psycopg.Cursor[Any]) -> Any:
    return cursor.fetchall()[0][0]


def main() -> None:
    # PgBouncer before 1.21 cannot carry prepared statements from one transaction to the next.
    with ConnectionPool(min_size=2, kwargs={"prepare_threshold": None}) as pool:
        for user in ["alice", "bob"]:
            with acting_as(pool, user) as conn:
                print(f"{user} reads {first(conn.execute(TITLES))}")

        with acting_as(pool, "bob") as conn:
            # As text (%t), a scope is a path or a uuid.
            allowed = conn.execute("SELECT tenure.has_permission(%t, %t)", ["DOC.READ", "acme/web"])
            print("text: bob may read:", "yes" if first(allowed) else "no")

            # In binary (%b), a str is typed as text and a UUID as uuid.
            web = first(conn.execute("SELECT id FROM tenure.projects", binary=True))
            allowed = conn.execute("SELECT tenure.has_permission(%b, %b)", ["DOC.WRITE", web],
                                   binary=True)
            print("binary: bob may write:", "yes" if first(allowed) else "no")

        try:
            with acting_as(pool, "bob") as conn:
                conn.execute("SELECT tenure.create_project(%s, %s)", ["acme", "Skunkworks"])
        except psycopg.errors.InsufficientPrivilege as error:
            print("bob creates a project: refused with", error.sqlstate)

        with pool.connection() as conn:
            print("the next borrower reads", first(conn.execute(TITLES)))


if __name__ == "__main__":
    main()
