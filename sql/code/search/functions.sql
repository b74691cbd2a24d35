CREATE FUNCTION is_vetted_index(index regclass) RETURNS boolean
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_is_vetted_index';
COMMENT ON FUNCTION is_vetted_index IS 'Whether its operator classes are known to raise nothing about an entry';

CREATE FUNCTION is_search_allowed(index regclass) RETURNS boolean
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_is_search_allowed';
COMMENT ON FUNCTION is_search_allowed IS 'Whether allow_search covers the index, perhaps as a partition of another';

CREATE FUNCTION set_search_allowed(index regclass, is_allowed boolean) RETURNS boolean
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_set_search_allowed';
COMMENT ON FUNCTION set_search_allowed IS 'Marks or unmarks the index and drops its table''s plans. False if it was so already';

CREATE FUNCTION table_of_own_index(_index regclass) RETURNS regclass
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    named record;
BEGIN
    SELECT c.relowner, c.relnamespace, i.indrelid::regclass AS tbl INTO named
    FROM pg_class c LEFT JOIN pg_index i ON i.indexrelid = c.oid WHERE c.oid = _index;
    IF _index IS NULL THEN
        PERFORM fail('invalid_parameter_value', 'the index must not be null');
    ELSIF NOT FOUND THEN
        PERFORM fail('undefined_object', format('index %s does not exist', _index));
    ELSIF NOT pg_has_role(outer_role(), named.relowner, 'USAGE') THEN
        PERFORM fail('insufficient_privilege',
            format('permission denied: must be owner of table %s', coalesce(named.tbl, _index)));
    ELSIF named.tbl IS NULL
          OR named.relnamespace IN ('tenure_private'::regnamespace, 'pg_catalog'::regnamespace, 'pg_toast'::regnamespace) THEN
        PERFORM fail('invalid_parameter_value', format('%s is not an index of the application', _index));
    END IF;
    RETURN named.tbl;
END $$;
COMMENT ON FUNCTION table_of_own_index IS 'The table of an index, which the role outside any definer function must own';

CREATE FUNCTION tenure.allow_search(index regclass) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    tbl regclass := table_of_own_index(index);
BEGIN
    IF NOT is_vetted_index(index) THEN
        PERFORM fail('invalid_parameter_value', format('index %s could show what hidden rows hold', index),
            'It compares records, or has an operator class that pg_tenure does not know.',
            'Use the classes of PostgreSQL itself, pg_trgm, citext, btree_gin or btree_gist.');
    END IF;
    IF set_search_allowed(index, true) THEN
        PERFORM record_event('search_allowed', NULL, _new => jsonb_build_object('table', tbl, 'index', index));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.allow_search IS
'Lets searches that are not leakproof, such as ILIKE, full text, jsonb and expressions, use the index under a policy. Timing and EXPLAIN can then show that hidden rows match. Repeatable. Requires owning the table';

CREATE FUNCTION tenure.disallow_search(index regclass) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    tbl regclass := table_of_own_index(index);
    parent regclass := (SELECT i.inhparent FROM pg_inherits i WHERE i.inhrelid = index);
BEGIN
    IF is_search_allowed(parent) THEN
        PERFORM fail('object_not_in_prerequisite_state',
            format('index %s is a partition of %s, on which search is allowed', index, parent),
            hint => 'Call disallow_search on that index.');
    END IF;
    IF set_search_allowed(index, false) THEN
        PERFORM record_event('search_disallowed', NULL, jsonb_build_object('table', tbl, 'index', index));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.disallow_search IS 'Undoes allow_search. Repeatable. Requires owning the table';
