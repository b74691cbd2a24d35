CREATE VIEW tenure.users WITH (security_barrier) AS
SELECT u.id, u.username, u.email, u.full_name,
       u.is_active AND NOT EXISTS (SELECT FROM brakes b WHERE b.user_id = u.id) AS is_active, u.is_staff, u.is_support,
       u.service_scope_id, u.created, u.modified, u.external_key
FROM (SELECT * FROM users WHERE id >= first_id()
      UNION ALL
      SELECT * FROM users WHERE NOT sees_all() AND id = ANY ((SELECT visible_users())::uuid[])) u;
COMMENT ON VIEW tenure.users IS 'The acting user and the members of the teams that they may see';

CREATE FUNCTION write_user() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    writable CONSTANT text[] := '{username,email,full_name,is_active,is_staff,is_support,external_key}'::text[];
    changes jsonb;
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.remove_user(OLD.id);
        RETURN OLD;
    ELSIF TG_OP = 'INSERT' THEN
        PERFORM require_only_given(to_jsonb(NEW), writable || '{id}', 'a user');
        NEW.id := tenure.create_user(NEW.username, NEW.email, NEW.full_name, NEW.is_staff, NEW.is_support, NEW.id);
        changes := jsonb_strip_nulls(jsonb_build_object('is_active', NEW.is_active, 'external_key', NEW.external_key));
    ELSE
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), writable, 'a user');
        IF num_nulls(NEW.username, NEW.is_staff, NEW.is_support) > 0 THEN
            PERFORM fail('invalid_parameter_value', 'the username and flags of a user must not be null');
        END IF;
        -- OLD was read without a lock, so only what this statement changes is written.
        changes := changed_values(to_jsonb(NEW), to_jsonb(OLD));
        PERFORM tenure.edit_user(NEW.id, changes ->> 'username',
            CASE WHEN changes ? 'email' THEN coalesce(NEW.email, '') END,
            CASE WHEN changes ? 'full_name' THEN coalesce(NEW.full_name, '') END,
            (changes ->> 'is_staff')::boolean, (changes ->> 'is_support')::boolean)
        -- Deactivation alone must not wait for the lock of an edit.
        WHERE changes IS DISTINCT FROM '{"is_active": false}';
    END IF;
    IF changes ? 'external_key' THEN
        PERFORM tenure.set_user_key(NEW.id, NEW.external_key);
    END IF;
    IF changes ? 'is_active' THEN
        PERFORM tenure.set_user_active(NEW.id, NEW.is_active);
    END IF;
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(u)) FROM users u WHERE u.id = NEW.id);
END $$;
COMMENT ON FUNCTION write_user IS 'Trigger: a direct write to tenure.users, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.users
FOR EACH ROW EXECUTE FUNCTION write_user();

CREATE VIEW tenure.database_roles WITH (security_barrier) AS
SELECT r.oid::regrole AS db_role, e.level,
       (SELECT g.level FROM granted_levels g WHERE g.db_role = r.oid ORDER BY g.rank DESC LIMIT 1) AS granted_level,
       m.user_id, u.username
FROM pg_roles r
LEFT JOIN effective_levels e ON e.db_role = r.oid
LEFT JOIN logins m ON m.db_role = r.oid
LEFT JOIN users u ON u.id = m.user_id
WHERE tenure.access_level() = 'admin' AND (e.level IS NOT NULL OR m.user_id IS NOT NULL);
COMMENT ON VIEW tenure.database_roles IS
'For the admin level: each database role with access or a login mapping, its level in effect and the one granted to itself';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.database_roles
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Use grant_access, revoke_access and map_login.');
