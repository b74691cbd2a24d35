CREATE FUNCTION displace_pristine() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT NEW.pristine THEN
        EXECUTE format('DELETE FROM %s t WHERE t.pristine AND %s', TG_RELID::regclass,
                       (SELECT string_agg(format('t.%1$I = ($1).%1$I', key), ' AND ') FROM unnest(TG_ARGV) key))
        USING NEW;
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION displace_pristine IS
'Lets a restored or replicated row take the place of the pristine one with the same key columns, which are the arguments';

CREATE FUNCTION displace_pristine_rules() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    edited uuid := (to_jsonb(NEW) ->> TG_ARGV[0])::uuid;
BEGIN
    -- All of a role's rules are pristine or none is, so its first tells.
    IF (SELECT r.pristine FROM role_rules r WHERE r.role_id = edited ORDER BY r.position LIMIT 1) THEN
        DELETE FROM role_rules r WHERE r.role_id = edited AND r.pristine;
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION displace_pristine_rules IS
'Drops a role''s pristine rules when the edited role, or any of its rules, arrives. The argument is the column that names the role';

CREATE TRIGGER displace_pristine BEFORE INSERT ON permissions
    FOR EACH ROW WHEN (NEW.is_shipped) EXECUTE FUNCTION displace_pristine('name');
CREATE TRIGGER displace_pristine BEFORE INSERT ON scope_types
    FOR EACH ROW WHEN (NEW.is_shipped) EXECUTE FUNCTION displace_pristine('name');
CREATE TRIGGER displace_pristine BEFORE INSERT ON roles
    FOR EACH ROW WHEN (NEW.is_shipped) EXECUTE FUNCTION displace_pristine('id');
CREATE TRIGGER displace_pristine_rules BEFORE INSERT ON roles
    FOR EACH ROW WHEN (NEW.is_shipped AND NOT NEW.pristine) EXECUTE FUNCTION displace_pristine_rules('id');
CREATE TRIGGER displace_pristine_rules BEFORE INSERT ON role_rules
    FOR EACH ROW WHEN (NOT NEW.pristine) EXECUTE FUNCTION displace_pristine_rules('role_id');

ALTER TABLE permissions ENABLE ALWAYS TRIGGER displace_pristine;
ALTER TABLE scope_types ENABLE ALWAYS TRIGGER displace_pristine;
ALTER TABLE roles ENABLE ALWAYS TRIGGER displace_pristine, ENABLE ALWAYS TRIGGER displace_pristine_rules;
ALTER TABLE role_rules ENABLE ALWAYS TRIGGER displace_pristine_rules;
