CREATE FUNCTION outer_role() RETURNS name
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(nullif(current_setting('role'), 'none'), session_user);
COMMENT ON FUNCTION outer_role IS 'The database role outside any definer function';

CREATE FUNCTION lock_owned_family(_table regclass) RETURNS regclass[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    family regclass[];
    member record;
BEGIN
    PERFORM require_given(_table, 'the table');
    -- Once before locking, so that only an owner can lock, and once for what the wait changed.
    FOR pass IN 1..2 LOOP
        family := ARRAY(SELECT table_family(_table));
        FOR member IN SELECT f AS tbl, c.relkind, c.relowner, c.relnamespace
                      FROM unnest(family) f LEFT JOIN pg_class c ON c.oid = f
        LOOP
            IF member.relkind IS NULL THEN
                PERFORM fail('undefined_object', format('table %s does not exist', member.tbl));
            ELSIF NOT pg_has_role(outer_role(), member.relowner, 'USAGE') THEN
                PERFORM fail('insufficient_privilege',
                    format('permission denied: must be owner of table %s', member.tbl));
            ELSIF member.relkind NOT IN ('r', 'p')
                  OR member.relnamespace IN ('tenure_private'::regnamespace, 'pg_catalog'::regnamespace) THEN
                PERFORM fail('invalid_parameter_value',
                    format('%s is not an ordinary or partitioned table of the application', member.tbl));
            END IF;
        END LOOP;
        IF pass = 1 THEN
            EXECUTE format('LOCK TABLE %s IN ACCESS EXCLUSIVE MODE', _table);
        END IF;
    END LOOP;
    RETURN family;
END $$;
COMMENT ON FUNCTION lock_owned_family IS
'Locks a table with its partitions or children, all of which the role outside any definer function must own';

CREATE FUNCTION checked_protection(_how protection) RETURNS protection
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _how.scope_column IS NULL OR _how.read IS NULL THEN
        PERFORM fail('invalid_parameter_value', 'the scope column and the read permission must not be null');
    END IF;
    PERFORM require_given(_how.locked, 'locked');
    PERFORM require_key_column(_how.tbl, _how.scope_column, 'name a scope');
    IF _how.via IS NULL THEN
        _how.scope_type := checked_scope_type(_how);
    ELSE
        _how.via_column := checked_via_column(_how);
    END IF;

    IF _how.author IS NOT NULL THEN
        PERFORM require_key_column(_how.tbl, _how.author, 'name a user');
    ELSIF _how.own IS NOT NULL THEN
        PERFORM fail('invalid_parameter_value', 'own requires author', hint => 'Name the column that holds each row''s author.');
    END IF;

    _how.is_followed := _how.share_as IS NOT NULL OR EXISTS (SELECT FROM protected_via(_how.tbl) b WHERE b.is_followed);
    IF _how.is_followed THEN
        -- Whoever writes the table then moves and erases scopes.
        PERFORM require_admin('set up the sharing of rows');
    END IF;
    IF _how.share_as IS NOT NULL THEN
        _how.share_as := clean_type_name(_how.share_as);
        IF _how.scope_column = primary_key_column(_how.tbl) THEN
            PERFORM fail('invalid_parameter_value',
                format('each row of %s has a scope of its own already, so it takes no share_as', _how.tbl));
        END IF;
    END IF;
    RETURN _how;
END $$;
COMMENT ON FUNCTION checked_protection IS 'The arguments of protect, checked and completed';

CREATE FUNCTION tenure.protect(
    tbl regclass, scope_column name, read tenure.permission, write tenure.permission DEFAULT NULL,
    scope_type text DEFAULT NULL, on_insert tenure.permission DEFAULT NULL, on_update tenure.permission DEFAULT NULL,
    on_delete tenure.permission DEFAULT NULL, author name DEFAULT NULL, own tenure.permission DEFAULT NULL,
    via regclass DEFAULT NULL, share_as text DEFAULT NULL, locked boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    family regclass[] := lock_owned_family(tbl);
    how protection := checked_protection(ROW(tbl, scope_column, read::text, write::text, scope_type, on_insert::text,
        on_update::text, on_delete::text, author, own::text, via, NULL, share_as, locked, NULL));
    member regclass;
BEGIN
    PERFORM declare_permissions(how);
    IF how.is_followed THEN
        PERFORM follow_chain(how);
    END IF;
    PERFORM write_protection(family, how);
    FOREACH member IN ARRAY family LOOP
        IF NOT has_scope_index(member, scope_column) THEN
            EXECUTE format('CREATE INDEX ON %s (%I)', member, scope_column);
        END IF;
    END LOOP;
    PERFORM settle_tables(how);

    IF EXISTS (SELECT FROM pg_policy p
               WHERE p.polrelid = ANY (family) AND p.polpermissive AND p.oid NOT IN (SELECT o.oid FROM own_policies o)) THEN
        RAISE WARNING 'table % has other permissive policies', tbl
            USING DETAIL = 'A row that any of them lets through needs no permission.',
                  HINT = 'Drop them, or create them AS RESTRICTIVE.';
    END IF;
    PERFORM record_event('table_protected', NULL, _new => jsonb_build_object('table', tbl, 'write', NULL, 'scope_type', NULL)
        || jsonb_strip_nulls(to_jsonb(how) - '{tbl,via_column,is_followed}'::text[]));
END $$;
COMMENT ON FUNCTION tenure.protect IS
'Forces row-level security on a table and its partitions, with one policy for each command and an index if none serves. on_insert, on_update and on_delete each replace write; with neither, nobody writes. scope_type is for integer and text keys. author is a column that must name whoever inserts, and own lets them update and delete their rows. via is the protected table that scope_column refers to. share_as is the scope type for row_scope. locked refuses DDL that would undo this. Repeatable. Requires owning the table, and for share_as the admin level';

CREATE FUNCTION tenure.unprotect(tbl regclass)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    family regclass[] := lock_owned_family(tbl);
    guarded regclass[] := ARRAY(SELECT p.tbl FROM protected_tables p WHERE p.tbl = ANY (family));
    member regclass;
BEGIN
    SELECT p.tbl INTO member FROM pg_inherits i JOIN protected_tables p ON p.tbl = i.inhparent
    WHERE i.inhrelid = ANY (family) AND i.inhparent <> ALL (family);
    IF FOUND THEN
        PERFORM fail('object_not_in_prerequisite_state',
            format('table %s holds rows of the protected table %s', tbl, member),
            hint => 'Unprotect that table, or detach this one first.');
    ELSIF guarded = '{}' THEN
        RETURN;
    END IF;
    PERFORM fail('object_not_in_prerequisite_state', format('table %s is protected via %s', below.tbl, below.via),
        hint => 'Unprotect that table first.')
    FROM unnest(guarded) g, protected_via(g) below;

    PERFORM drop_protection(guarded);
    FOREACH member IN ARRAY guarded LOOP
        IF NOT EXISTS (SELECT FROM pg_policy p WHERE p.polrelid = member) THEN
            EXECUTE format('ALTER TABLE ONLY %s DISABLE ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY', member);
        END IF;
    END LOOP;
    PERFORM record_event('table_unprotected', NULL, jsonb_build_object('table', tbl));
END $$;
COMMENT ON FUNCTION tenure.unprotect IS
'Drops the policies and triggers that protect wrote and, unless other policies remain, turns row-level security off. The index and the scopes of shared rows stay. Requires owning the table';
