CREATE TYPE tenure.imported_role AS (
    role text,
    scope_type text,
    change text,
    rules integer,
    added integer,
    removed integer,
    registered integer,
    kept text[],
    supplied text[]
);
COMMENT ON TYPE tenure.imported_role IS
'What an import did to a role: created, updated or unchanged; how many rules it has, gained and lost; how many permissions were registered for it; and, in the format waldur, those that it kept or was supplied beyond the file';
