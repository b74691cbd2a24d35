CREATE VIEW access_levels (level, rank, marker) AS VALUES
    ('login', 1, 'level_login'::regproc), ('jwt', 2, 'level_jwt'),
    ('application', 3, 'level_application'), ('admin', 4, 'level_admin');
COMMENT ON VIEW access_levels IS 'The access levels, lowest first, and the function that stands for each';

CREATE VIEW granted_levels AS
SELECT a.grantee AS db_role, l.level, l.rank
FROM access_levels l JOIN pg_proc p ON p.oid = l.marker, aclexplode(p.proacl) a
WHERE a.grantee <> p.proowner;
COMMENT ON VIEW granted_levels IS 'The database roles that were given a level themselves';

CREATE VIEW effective_levels AS
SELECT DISTINCT ON (r.oid) r.oid::regrole AS db_role, l.level, l.rank
FROM pg_roles r JOIN access_levels l ON has_function_privilege(r.oid, l.marker, 'EXECUTE')
ORDER BY r.oid, l.rank DESC;
COMMENT ON VIEW effective_levels IS 'The highest level of each database role that has one, inherited or its own';

CREATE FUNCTION relation_privileges(_level text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE _level WHEN 'admin' THEN 'SELECT, INSERT, UPDATE, DELETE' ELSE 'SELECT' END;
COMMENT ON FUNCTION relation_privileges IS 'What a level may do with the public relations';

CREATE FUNCTION begin_access_change(_db_role regrole, _to_do text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_admin(_to_do);
    PERFORM actor();
    -- GRANT locks nothing, so two at once would fail with "tuple concurrently updated".
    LOCK TABLE logins IN SHARE UPDATE EXCLUSIVE MODE;
    IF coalesce(_db_role::oid, 0) = 0 THEN
        PERFORM fail('invalid_parameter_value', 'the database role must not be null or PUBLIC');
    ELSIF NOT EXISTS (SELECT FROM pg_roles r WHERE r.oid = _db_role) THEN
        PERFORM fail('undefined_object', format('database role %s does not exist', _db_role));
    END IF;
END $$;
COMMENT ON FUNCTION begin_access_change IS 'The first step of a change to a database role''s access';

CREATE FUNCTION replace_level(_db_role regrole, _level access_levels) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    was text := (SELECT g.level FROM granted_levels g WHERE g.db_role = _db_role ORDER BY g.rank DESC LIMIT 1);
    privilege text;
    markers text := (SELECT string_agg(l.marker::text, ', ') FROM access_levels l);
BEGIN
    IF _db_role = (SELECT e.extowner FROM pg_extension e WHERE e.extname = 'pg_tenure') THEN
        IF _level.level = 'admin' THEN
            RETURN;
        END IF;
        PERFORM fail('invalid_parameter_value',
            format('database role %s owns the extension, and is always admin', _db_role));
    ELSIF _level.level <> 'admin' AND (SELECT r.rolsuper FROM pg_roles r WHERE r.oid = _db_role) THEN
        PERFORM fail('invalid_parameter_value',
            format('database role %s is a superuser, and is always admin', _db_role));
    END IF;

    EXECUTE format('REVOKE ALL ON FUNCTION %2$s FROM %1$s CASCADE;
                    REVOKE ALL ON ALL ROUTINES IN SCHEMA tenure FROM %1$s CASCADE;
                    REVOKE ALL ON ALL TABLES IN SCHEMA tenure FROM %1$s CASCADE;
                    REVOKE ALL ON SCHEMA tenure FROM %1$s CASCADE', _db_role, markers);
    IF _level.level IS NOT NULL THEN
        EXECUTE format('GRANT EXECUTE ON FUNCTION %2$s TO %1$s;
                        GRANT EXECUTE ON ALL ROUTINES IN SCHEMA tenure TO %1$s;
                        GRANT %3$s ON ALL TABLES IN SCHEMA tenure TO %1$s;
                        GRANT USAGE ON SCHEMA tenure TO %1$s', _db_role, _level.marker,
            relation_privileges(_level.level));
    END IF;
    FOR privilege IN SELECT a.object FROM admin_objects a WHERE 'admin' IN (was, _level.level) LOOP
        EXECUTE format(CASE _level.level WHEN 'admin' THEN 'GRANT %s TO %s' ELSE 'REVOKE %s FROM %s CASCADE' END,
                       privilege, _db_role);
    END LOOP;
    IF was IS DISTINCT FROM _level.level THEN
        PERFORM record_event(CASE WHEN _level.level IS NULL THEN 'access_revoked' ELSE 'access_granted' END, NULL,
            jsonb_build_object('db_role', _db_role, 'level', was),
            jsonb_build_object('db_role', _db_role, 'level', _level.level));
    END IF;
END $$;
COMMENT ON FUNCTION replace_level IS 'Gives a database role the privileges of exactly that level; of none if it is NULL';

CREATE FUNCTION tenure.grant_access(db_role regrole, level text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    wanted access_levels;
BEGIN
    PERFORM begin_access_change(db_role, 'grant access');
    SELECT * INTO wanted FROM access_levels l WHERE l.level = lower(level COLLATE "C");
    IF NOT FOUND THEN
        PERFORM fail('invalid_parameter_value',
            format('%s is not an access level', coalesce('"' || level || '"', 'null')),
            hint => 'The levels are login, jwt, application and admin.');
    END IF;
    PERFORM replace_level(db_role, wanted);
END $$;
COMMENT ON FUNCTION tenure.grant_access IS
'Opens the extension to a database role and its members at one level (login, jwt, application or admin), in place of its former one. Requires the admin level';

CREATE FUNCTION tenure.map_login(db_role regrole, user_id tenure.user_ref)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    was uuid;
BEGIN
    PERFORM begin_access_change(db_role, 'map logins');
    IF user_id IS NOT NULL THEN
        PERFORM find_user(user_id);
    END IF;
    -- The oid of a dropped role can come round again.
    DELETE FROM logins l WHERE NOT EXISTS (SELECT FROM pg_roles r WHERE r.oid = l.db_role);

    DELETE FROM logins l WHERE l.db_role = db_role RETURNING l.user_id INTO was;
    INSERT INTO logins SELECT db_role, user_id WHERE user_id IS NOT NULL;
    IF was IS DISTINCT FROM user_id::uuid THEN
        PERFORM record_event(CASE WHEN user_id IS NULL THEN 'login_unmapped' ELSE 'login_mapped' END, NULL,
            jsonb_build_object('db_role', db_role, 'user_id', was),
            jsonb_build_object('db_role', db_role, 'user_id', user_id::uuid),
            _user => coalesce(user_id::uuid, was));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.map_login IS
'Names the user that a database role acts as at the login level; NULL removes the mapping. Requires the admin level';

CREATE FUNCTION tenure.revoke_access(db_role regrole)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM begin_access_change(db_role, 'revoke access');
    PERFORM tenure.map_login(db_role, NULL);
    PERFORM replace_level(db_role, NULL);
END $$;
COMMENT ON FUNCTION tenure.revoke_access IS
'Takes away a database role''s own level and its login mapping. Requires the admin level';
