CREATE FUNCTION lock_owned_family(_table regclass) RETURNS regclass[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    caller name := coalesce(nullif(current_setting('role'), 'none'), session_user);
    family regclass[];
    member record;
BEGIN
    IF _table IS NULL THEN
        PERFORM fail('invalid_parameter_value', 'the table must not be null');
    END IF;
    -- Once before locking, so that only an owner can lock, and once for what the wait changed.
    FOR pass IN 1..2 LOOP
        family := ARRAY(SELECT table_family(_table));
        FOR member IN SELECT f AS tbl, c.relkind, c.relowner, c.relnamespace
                      FROM unnest(family) f LEFT JOIN pg_class c ON c.oid = f
        LOOP
            IF member.relkind IS NULL THEN
                PERFORM fail('undefined_object', format('table %s does not exist', member.tbl));
            ELSIF NOT pg_has_role(caller, member.relowner, 'USAGE') THEN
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

CREATE FUNCTION drop_own_policies(_family regclass[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    policy record;
BEGIN
    FOR policy IN SELECT * FROM own_policies p WHERE p.tbl = ANY (_family) LOOP
        EXECUTE format('DROP POLICY %I ON %s', policy.polname, policy.tbl);
    END LOOP;
END $$;
COMMENT ON FUNCTION drop_own_policies IS 'Drops the policies that protect wrote on those tables';

CREATE FUNCTION check_on_column(_permission text, _scope_type text, _column name) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN _permission IS NULL THEN 'false'
            WHEN _scope_type IS NULL THEN format('tenure.has_permission(%L::tenure.permission, %I)', _permission, _column)
            ELSE format('tenure.has_permission_on_key(%L::tenure.permission, %L::text, %I)',
                        _permission, _scope_type, _column) END;
COMMENT ON FUNCTION check_on_column IS 'The text of a policy''s condition';

CREATE FUNCTION write_policies(_family regclass[], _column name, _read text, _write text, _scope_type text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    member regclass;
BEGIN
    PERFORM drop_own_policies(_family);
    FOREACH member IN ARRAY _family LOOP
        EXECUTE format('CREATE POLICY tenure_select ON %1$s FOR SELECT USING (%2$s);
                        CREATE POLICY tenure_insert ON %1$s FOR INSERT WITH CHECK (%3$s);
                        CREATE POLICY tenure_update ON %1$s FOR UPDATE USING (%3$s) WITH CHECK (%3$s);
                        CREATE POLICY tenure_delete ON %1$s FOR DELETE USING (%3$s)',
            member, check_on_column(_read, _scope_type, _column), check_on_column(_write, _scope_type, _column));
    END LOOP;
    -- Only now, when the event trigger that ALTER TABLE fires finds nothing left to do.
    FOREACH member IN ARRAY _family LOOP
        EXECUTE format('ALTER TABLE ONLY %s ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY', member);
    END LOOP;
END $$;
COMMENT ON FUNCTION write_policies IS 'Gives each table a policy for each command, and forces row-level security';

CREATE FUNCTION tenure.protect(
    tbl regclass, scope_column name, read tenure.permission, write tenure.permission DEFAULT NULL,
    scope_type text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    family regclass[] := lock_owned_family(tbl);
    column_type regtype := column_base_type(tbl, scope_column);
    member regclass;
BEGIN
    IF scope_column IS NULL OR read IS NULL THEN
        PERFORM fail('invalid_parameter_value', 'the scope column and the read permission must not be null');
    ELSIF column_type IS NULL THEN
        PERFORM fail('undefined_object', format('column "%s" of table %s does not exist', scope_column, tbl));
    ELSIF column_type = ANY ('{uuid,tenure.scope_ref}'::regtype[]) THEN
        IF scope_type IS NOT NULL THEN
            PERFORM fail('invalid_parameter_value',
                format('column "%s" holds the ids of scopes, so it takes no scope_type', scope_column));
        END IF;
    ELSIF column_type <> ALL ('{smallint,integer,bigint,text,varchar}'::regtype[]) THEN
        PERFORM fail('invalid_parameter_value',
            format('column "%s" of type %s cannot name a scope', scope_column, column_type),
            hint => 'Use a column of type uuid, smallint, integer, bigint, text or varchar.');
    ELSIF scope_type IS NULL THEN
        PERFORM fail('invalid_parameter_value',
            format('column "%s" of type %s needs a scope_type', scope_column, column_type),
            hint => 'Name the type of the scopes that its keys stand for, and link them with set_external_key.');
    ELSE
        scope_type := known_scope_type(scope_type);
    END IF;
    PERFORM require_registered(read), require_registered(write);

    PERFORM write_policies(family, scope_column, read::text, write::text, scope_type);
    FOREACH member IN ARRAY family LOOP
        IF NOT has_scope_index(member, scope_column) THEN
            EXECUTE format('CREATE INDEX ON %s (%I)', member, scope_column);
        END IF;
    END LOOP;
    IF EXISTS (SELECT FROM pg_policy p
               WHERE p.polrelid = ANY (family) AND p.polpermissive AND p.oid NOT IN (SELECT o.oid FROM own_policies o)) THEN
        RAISE WARNING 'table % has other permissive policies', tbl
            USING DETAIL = 'A row that any of them lets through needs no permission.',
                  HINT = 'Drop them, or create them AS RESTRICTIVE.';
    END IF;
    PERFORM record_event('table_protected', NULL, _new => jsonb_build_object(
        'table', tbl, 'scope_column', scope_column, 'read', read::text, 'write', write::text, 'scope_type', scope_type));
END $$;
COMMENT ON FUNCTION tenure.protect IS
'Forces row-level security on a table and its partitions, with one policy for each command and an index if none serves. Without write, nobody writes. scope_type is for integer and text keys. Repeatable. Requires owning the table';

CREATE FUNCTION tenure.unprotect(tbl regclass)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    family regclass[] := lock_owned_family(tbl);
    guarded regclass[] := ARRAY(SELECT DISTINCT p.tbl FROM own_policies p WHERE p.tbl = ANY (family));
    member regclass;
BEGIN
    SELECT p.tbl INTO member FROM pg_inherits i JOIN own_policies p ON p.tbl = i.inhparent
    WHERE i.inhrelid = ANY (family) AND i.inhparent <> ALL (family);
    IF FOUND THEN
        PERFORM fail('object_not_in_prerequisite_state',
            format('table %s holds rows of the protected table %s', tbl, member),
            hint => 'Unprotect that table, or detach this one first.');
    ELSIF guarded = '{}' THEN
        RETURN;
    END IF;

    PERFORM drop_own_policies(guarded);
    FOREACH member IN ARRAY guarded LOOP
        IF NOT EXISTS (SELECT FROM pg_policy p WHERE p.polrelid = member) THEN
            EXECUTE format('ALTER TABLE ONLY %s DISABLE ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY', member);
        END IF;
    END LOOP;
    PERFORM record_event('table_unprotected', NULL, jsonb_build_object('table', tbl));
END $$;
COMMENT ON FUNCTION tenure.unprotect IS
'Drops the policies that protect wrote and, unless others remain, turns row-level security off. The index stays. Requires owning the table';
