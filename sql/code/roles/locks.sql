-- Roles have no order of their own, since a call comes upon them one by one. Those who only use
-- roles may collect them so. Whoever edits one waits for a role only while holding none.

CREATE FUNCTION share_roles(_ids uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    locked uuid[] := '{}'::uuid[];
    wanted uuid[] := array_remove(_ids, NULL);
BEGIN
    -- What a role includes is settled only once it is locked.
    WHILE wanted <> '{}' LOOP
        locked := locked || wanted;
        wanted := ARRAY(SELECT unnest(r.included_ids)
                        FROM (SELECT r.included_ids FROM roles r WHERE r.id = ANY (wanted) FOR KEY SHARE) r
                        EXCEPT SELECT unnest(locked));
    END LOOP;
END $$;
COMMENT ON FUNCTION share_roles IS
'Locks roles, and all that they include, against edits and deletion. Skips NULL and unknown ones';

CREATE FUNCTION lock_roles(_edited uuid[], _used uuid[] DEFAULT '{}', _with_includers boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    most_attempts CONSTANT integer := 32;
    attempts integer := 0;
    edited uuid[];
    wanted uuid[];
    held uuid[] := '{}'::uuid[];
    awaited uuid[];
BEGIN
    -- Only a rollback gives the locks back.
    LOOP
        BEGIN
            PERFORM FROM roles r WHERE r.id = ANY (awaited) AND r.id = ANY (edited) ORDER BY r.id FOR UPDATE;
            PERFORM FROM roles r WHERE r.id = ANY (awaited) ORDER BY r.id FOR KEY SHARE;
            -- Until nothing is missing: the inclusions may have changed before they were locked.
            LOOP
                edited := _edited || ARRAY(SELECT r.id FROM roles r
                                           WHERE _with_includers AND r.included_ids IS NOT NULL AND r.included_ids && _edited);
                wanted := ARRAY(SELECT r.id FROM roles r
                                WHERE r.id = ANY (edited || ARRAY(SELECT unnest(role_parts(u)) FROM unnest(_used) u))
                                EXCEPT SELECT unnest(held));
                IF wanted = '{}' THEN
                    RETURN;
                END IF;
                held := held || ARRAY(SELECT r.id FROM roles r WHERE r.id = ANY (edited) FOR UPDATE SKIP LOCKED)
                             || ARRAY(SELECT r.id FROM roles r
                                      WHERE r.id = ANY (ARRAY(SELECT unnest(wanted) EXCEPT SELECT unnest(edited)))
                                      FOR KEY SHARE SKIP LOCKED);
                awaited := ARRAY(SELECT unnest(wanted) EXCEPT SELECT unnest(held) LIMIT 1);
                IF awaited <> '{}' THEN
                    RAISE no_data_found;
                END IF;
            END LOOP;
        EXCEPTION WHEN no_data_found THEN
            attempts := attempts + 1;
            -- Busy roles may never be free together. A small chance of a deadlock is better than no end.
            IF attempts >= most_attempts THEN
                awaited := held || wanted;
            END IF;
            held := '{}';
        END;
    END LOOP;
END $$;
COMMENT ON FUNCTION lock_roles IS
'Locks all at once: some roles for editing, optionally with those that include them, and others as share_roles does. The caller holds no role yet';
