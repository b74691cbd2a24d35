"""The functions and relations through which a change can be made, from the catalog."""
import re
from dataclasses import dataclass


@dataclass
class Route:
    name: str
    verb: str  # CALL, INSERT, UPDATE or DELETE
    arguments: list  # (name, type, is_required); of a relation, its columns
    is_reserved: bool = False  # for staff, the admin level or a table's owner
    gives_token: bool = False

    @property
    def title(self):
        return self.name if self.verb == "CALL" else f"{self.verb} {self.name}"


LONG_INSERT = Route("user_roles", "LONG INSERT", [])


def routes(conn):
    found = []
    for name, names, modes, types, defaults, comment in conn.rows(
        """
            SELECT proname, coalesce(proargnames, '{}'), proargmodes::text[],
                   ARRAY(SELECT typname::text
                         FROM unnest(proargtypes::oid[]) WITH ORDINALITY a (oid, n)
                         JOIN pg_type USING (oid) ORDER BY n),
                   pronargdefaults, obj_description(oid, 'pg_proc')
            FROM pg_proc WHERE pronamespace = 'tenure'::regnamespace AND provolatile = 'v'
              AND prorettype NOT IN ('trigger'::regtype, 'event_trigger'::regtype)
              AND obj_description(oid, 'pg_proc') NOT LIKE 'The same, with%'
            ORDER BY proname, pg_get_function_identity_arguments(oid)"""
    ):
        inputs = [
            argument for argument, mode in zip(names, modes or "i" * len(names)) if mode in "ibv"
        ]
        found.append(
            Route(
                name,
                "CALL",
                [(*pair, n < len(types) - defaults) for n, pair in enumerate(zip(inputs, types))],
                bool(
                    re.search(
                        r"(Requires|Takes) (staff(?! for|, or)|.*and staff|the admin level|owning)",
                        comment or "",
                    )
                ),
                {"id", "token"} <= set(names) - set(inputs),
            )
        )
    for name, columns, types in conn.rows(
        """
            SELECT relname, array_agg(attname::text ORDER BY attnum),
                   array_agg(typname::text ORDER BY attnum)
            FROM pg_class c JOIN pg_attribute a ON attrelid = c.oid
            JOIN pg_type t ON t.oid = atttypid
            WHERE relnamespace = 'tenure'::regnamespace AND relkind = 'v' GROUP BY 1 ORDER BY 1"""
    ):
        found += [
            Route(name, verb, [(*pair, False) for pair in zip(columns, types)], True)
            for verb in ("INSERT", "UPDATE", "DELETE")
        ]
    return found
