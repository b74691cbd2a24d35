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
BEGIN
    -- All of a role's rules are pristine or none is, so its first tells.
    IF (SELECT r.pristine FROM role_rules r WHERE r.role_id = NEW.role_id ORDER BY r.position LIMIT 1) THEN
        DELETE FROM role_rules r WHERE r.role_id = NEW.role_id AND r.pristine;
    END IF;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION displace_pristine_rules IS
'Drops a role''s pristine rules when an edited rule arrives';

CREATE FUNCTION displace_pristine_role() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    WITH displaced AS (
        DELETE FROM roles r
        WHERE r.pristine AND r.owner_id IS NULL
          AND (r.id = NEW.id OR (fold_case(r.name) COLLATE "C" = fold_case(NEW.name) AND r.scope_type = NEW.scope_type))
        RETURNING r.id)
    DELETE FROM role_rules u WHERE u.role_id = ANY (ARRAY(SELECT d.id FROM displaced d)) AND u.pristine;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION displace_pristine_role IS
'Lets a restored or replicated system role take the place of the pristine one with its id, or with its name if it was made before that was shipped';

CREATE TRIGGER displace_pristine BEFORE INSERT ON permissions
    FOR EACH ROW EXECUTE FUNCTION displace_pristine('name');
CREATE TRIGGER displace_pristine BEFORE INSERT ON scope_types
    FOR EACH ROW EXECUTE FUNCTION displace_pristine('name');
CREATE TRIGGER displace_pristine BEFORE INSERT ON roles
    FOR EACH ROW WHEN (NEW.owner_id IS NULL AND NOT NEW.pristine) EXECUTE FUNCTION displace_pristine_role();
CREATE TRIGGER displace_pristine_rules BEFORE INSERT ON role_rules
    FOR EACH ROW WHEN (NOT NEW.pristine) EXECUTE FUNCTION displace_pristine_rules();

ALTER TABLE permissions ENABLE ALWAYS TRIGGER displace_pristine;
ALTER TABLE scope_types ENABLE ALWAYS TRIGGER displace_pristine;
ALTER TABLE roles ENABLE ALWAYS TRIGGER displace_pristine;
ALTER TABLE role_rules ENABLE ALWAYS TRIGGER displace_pristine_rules;
