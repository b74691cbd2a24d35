-- What the catalogs say of an application's tables.

CREATE TYPE protection AS (
    tbl regclass,
    scope_column name,
    read text,
    write text,
    scope_type text,
    on_insert text,
    on_update text,
    on_delete text,
    author name,
    own text,
    via regclass,
    via_column name, -- of that table
    share_as text,
    locked boolean,
    is_followed boolean -- whether the scopes of single rows, here or below, follow this table's rows
);
COMMENT ON TYPE protection IS 'How a table is protected, mostly in the words of tenure.protect';

CREATE FUNCTION table_family(_table regclass) RETURNS SETOF regclass
LANGUAGE sql STABLE PARALLEL SAFE ROWS 5
BEGIN ATOMIC
    WITH RECURSIVE family (member, depth) AS (
        SELECT _table::oid, 0
        UNION ALL
        SELECT i.inhrelid, f.depth + 1 FROM family f JOIN pg_inherits i ON i.inhparent = f.member)
    SELECT f.member::regclass FROM family f GROUP BY f.member ORDER BY max(f.depth), f.member;
END;
COMMENT ON FUNCTION table_family IS 'A table and its partitions or children at every depth, parents first';

CREATE FUNCTION has_scope_index(_table regclass, _column name) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN EXISTS (
    SELECT FROM pg_index i
    JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[0]
    JOIN pg_opclass o ON o.oid = i.indclass[0]
    JOIN pg_am m ON m.oid = o.opcmethod
    WHERE i.indrelid = _table AND a.attname = _column AND i.indisvalid AND i.indpred IS NULL
      AND m.amname = 'btree' AND o.opcdefault AND i.indcollation[0] = a.attcollation);
COMMENT ON FUNCTION has_scope_index IS 'Whether an index of the table can serve a check on that column';

CREATE FUNCTION column_base_type(_table regclass, _column name) RETURNS regtype
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    WITH RECURSIVE layer (type) AS (
        SELECT a.atttypid FROM pg_attribute a
        WHERE a.attrelid = _table AND a.attname = _column AND a.attnum > 0 AND NOT a.attisdropped
        UNION ALL
        SELECT t.typbasetype FROM layer l JOIN pg_type t ON t.oid = l.type WHERE t.typtype = 'd')
    SELECT t.oid::regtype FROM layer l JOIN pg_type t ON t.oid = l.type WHERE t.typtype <> 'd';
END;
COMMENT ON FUNCTION column_base_type IS 'A column''s type beneath any domains; NULL if there is no such column';

CREATE FUNCTION primary_key_column(_table regclass) RETURNS name
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT a.attname FROM pg_index i JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[0]
        WHERE i.indrelid = _table AND i.indisprimary AND i.indnkeyatts = 1 AND i.indimmediate);
COMMENT ON FUNCTION primary_key_column IS 'NULL unless the primary key has one column, and is not deferrable';

CREATE FUNCTION referenced_column(_table regclass, _column name, _parent regclass) RETURNS name
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT r.attname FROM pg_constraint c
        JOIN pg_attribute a ON a.attrelid = c.conrelid AND a.attname = _column
        JOIN pg_attribute r ON r.attrelid = c.confrelid AND r.attnum = c.confkey[array_position(c.conkey, a.attnum)]
        WHERE c.contype = 'f' AND c.conrelid = _table AND c.confrelid = _parent
          AND (cardinality(c.conkey) = 1 OR r.attname = primary_key_column(_parent))
        ORDER BY c.conname LIMIT 1);
COMMENT ON FUNCTION referenced_column IS 'The unique column of the parent that a foreign key on that column refers to';

CREATE FUNCTION arguments_of_trigger(_stored bytea) RETURNS text[]
LANGUAGE sql STABLE STRICT PARALLEL SAFE
RETURN ARRAY(SELECT convert_from(decode(m[1], 'hex'), getdatabaseencoding())
             FROM regexp_matches(encode(_stored, 'hex'), '((?:[1-9a-f].|0[1-9a-f])*)00', 'g') m);
COMMENT ON FUNCTION arguments_of_trigger IS 'pg_trigger.tgargs, which has a zero byte after each argument';

CREATE FUNCTION checks_in_policy(_policy oid)
RETURNS TABLE (permission text, scope_type text, scope_column name, is_filter boolean)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 2
SET search_path FROM CURRENT SET quote_all_identifiers = off AS $$
BEGIN
    -- A check ends in its permission, a scope type or a table if it takes a key, and a column, perhaps cast.
    RETURN QUERY
    SELECT m[1], m[2], a.attname, e.is_filter
    FROM pg_policy p,
         LATERAL (VALUES (p.polqual, true), (p.polwithcheck, false)) e (tree, is_filter),
         regexp_matches(pg_get_expr(e.tree, p.polrelid),
             $re$(?:'([^']+)')?::permission, (?:'([^']+)'::text, |'(?:[^']|'')+'::regclass, )?$re$
             || $re$\(*("(?:[^"]|"")+"|[a-z_0-9]+)(?:, '(?:[^']|'')+'::name)?\)$re$, 'g') m,
         pg_attribute a
    WHERE p.oid = _policy AND a.attrelid = p.polrelid AND quote_ident(a.attname) = m[3];
END $$;
COMMENT ON FUNCTION checks_in_policy IS
'The checks that a policy makes on a column of its own table, and whether each is in its USING clause';

CREATE VIEW own_policies AS
SELECT p.oid, p.polrelid::regclass AS tbl, p.polname FROM pg_policy p
WHERE p.polname IN ('tenure_select', 'tenure_insert', 'tenure_update', 'tenure_delete');
COMMENT ON VIEW own_policies IS 'The policies that protect writes, which it knows by their names';

CREATE FUNCTION holds_ids(_table regclass, _column name) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN column_base_type(_table, _column) IN ('uuid'::regtype, 'tenure.scope_ref'::regtype);
COMMENT ON FUNCTION holds_ids IS 'Whether a column that names scopes does so by their ids, not their keys';

CREATE FUNCTION is_bound_by(_table regclass, _column name) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM bindings b WHERE b.tbl = _table AND b.scope_type IS NOT NULL AND b.key_column = _column);
END $$;
COMMENT ON FUNCTION is_bound_by IS 'Whether the table''s rows are bound to scopes, with that column as their key';

CREATE FUNCTION is_bound_type(_scope_type text) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM bindings b WHERE b.scope_type = _scope_type);
END $$;
COMMENT ON FUNCTION is_bound_type IS 'Whether a table is bound to the scopes of that type';
