-- Prints docs/reference.md from the catalog of a database that has the extension.
\pset format unaligned
\pset tuples_only on
SET search_path = tenure;

CREATE FUNCTION pg_temp.prose(comment text) RETURNS text LANGUAGE sql
RETURN regexp_replace(regexp_replace(rtrim(comment, '.'), '\s+', ' ', 'g'), '([|*<])', '\\\1', 'g') || '.';

CREATE FUNCTION pg_temp.typed(name text, type regtype) RETURNS text LANGUAGE sql
RETURN concat_ws(' ', name, replace(type::text, 'timestamp with time zone', 'timestamptz'));

CREATE FUNCTION pg_temp.columns_of(relation regclass) RETURNS SETOF text LANGUAGE sql
BEGIN ATOMIC
    SELECT pg_temp.typed(a.attname, a.atttypid) FROM pg_attribute a
    WHERE a.attrelid = relation AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum;
END;

SELECT $$# Reference

Everything in the schema `tenure`. This page is generated from the catalog's comments by
`make reference`; `\df+ tenure.*` and `\dv+ tenure.*` show the same in psql.

[Types](#types) · [Operators](#operators) · [Relations](#relations) · [Functions](#functions) ·
[Event types](#event-types)

## Types

| Type | Meaning |
|---|---|$$;
SELECT format('| `%s` | %s |', t.typname, pg_temp.prose(obj_description(t.oid, 'pg_type')))
FROM pg_type t LEFT JOIN pg_class c ON c.oid = t.typrelid
WHERE t.typnamespace = 'tenure'::regnamespace AND t.typcategory <> 'A' AND coalesce(c.relkind, 'c') = 'c'
ORDER BY t.typname;

SELECT $$
## Operators

| Left | Right | Operators |
|---|---|---|$$;
SELECT format('| `%s` | `%s` | %s |', o.oprleft::regtype, o.oprright::regtype,
              string_agg('`' || replace(o.oprname, '|', '\|') || '`', ' ' ORDER BY o.oprname))
FROM pg_operator o
JOIN pg_depend d ON d.classid = o.tableoid AND d.objid = o.oid AND d.deptype = 'e'
JOIN pg_extension e ON e.oid = d.refobjid AND e.extname = 'pg_tenure'
GROUP BY o.oprleft, o.oprright
ORDER BY o.oprleft::regtype::text COLLATE "C", o.oprright::regtype::text COLLATE "C";

SELECT $$
## Relations$$;
SELECT format(E'\n### %s\n\n%s\n\n%s', c.relname, pg_temp.prose(obj_description(c.oid, 'pg_class')),
              (SELECT string_agg('`' || typed || '`', ', ') FROM pg_temp.columns_of(c.oid) typed))
FROM pg_class c
WHERE c.relnamespace = 'tenure'::regnamespace AND c.relkind IN ('r', 'v')
ORDER BY c.relname;

SELECT $$
## Functions

An argument in brackets may be left out, and is NULL unless a default is shown. A result with named
columns is one row, or with `TABLE` any number: call such a function in `FROM`.$$;
WITH overloads AS (
    SELECT p.proname, pg_temp.prose(obj_description(p.oid, 'pg_proc')) AS meaning,
           format('- `%s(%s)` → `%s`', p.proname, a.list,
                  CASE WHEN r.list IS NULL THEN pg_get_function_result(p.oid)
                       WHEN p.proretset THEN format('TABLE(%s)', r.list)
                       ELSE format('(%s)', r.list) END) AS signature
    FROM pg_proc p JOIN pg_type result ON result.oid = p.prorettype,
    LATERAL (
        SELECT coalesce(string_agg(pg_temp.typed(p.proargnames[n], type), ', ' ORDER BY n),
                        (SELECT string_agg(typed, ', ') FROM pg_temp.columns_of(result.typrelid) typed)) AS list
        FROM unnest(p.proallargtypes) WITH ORDINALITY u (type, n)
        WHERE p.proargmodes[n] IN ('o', 'b', 't')) r,
    LATERAL (
        SELECT string_agg(CASE WHEN fallback IS NULL THEN argument
                               WHEN fallback ~ '^NULL(::|$)' THEN '[' || argument || ']'
                               ELSE format('[%s = %s]', argument, regexp_replace(fallback, '::[^'']*$', ''))
                          END, ', ' ORDER BY n) AS list
        FROM unnest(coalesce(p.proallargtypes, p.proargtypes::oid[])) WITH ORDINALITY u (type, n),
             pg_temp.typed(p.proargnames[n], type) argument,
             pg_get_function_arg_default(p.oid, n::integer) fallback
        WHERE coalesce(p.proargmodes[n], 'i') IN ('i', 'b', 'v')) a
    WHERE p.pronamespace = 'tenure'::regnamespace
), groups AS (
    SELECT proname, string_agg(signature, E'\n' ORDER BY signature COLLATE "C") || E'\n\n' || meaning AS entry
    FROM overloads GROUP BY proname, meaning
)
SELECT format(E'\n### %s\n\n%s', proname, string_agg(entry, E'\n\n' ORDER BY entry COLLATE "C"))
FROM groups GROUP BY proname ORDER BY proname;

SELECT $$
## Event types

The values of `event_type` in `events`. [Events](events.md) says what an event holds and who sees it.

| Type | Written when |
|---|---|$$;
\ir event-types.sql
