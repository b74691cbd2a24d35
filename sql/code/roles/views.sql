CREATE VIEW tenure.permissions WITH (security_barrier) AS
SELECT p.name, p.side, p.description, p.is_shipped, p.inherits, p.needs_active FROM permissions p
WHERE sees_all() OR tenure.current_user_id() IS NOT NULL;
COMMENT ON VIEW tenure.permissions IS 'The registered permissions';

CREATE FUNCTION write_permission() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_permission(OLD.name);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{side,description,inherits,needs_active}', 'a permission');
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{name,side,description,inherits,needs_active}', 'a permission');
        IF (find_permission_to_edit(NEW.name)).name IS NOT NULL THEN
            PERFORM fail('unique_violation', format('permission %s already exists', NEW.name));
        END IF;
    END IF;
    PERFORM tenure.define_permission(NEW.name, coalesce(NEW.description, ''), NEW.side, NEW.inherits, NEW.needs_active);
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(p)) FROM permissions p WHERE p.name = NEW.name);
END $$;
COMMENT ON FUNCTION write_permission IS 'Trigger: a direct write of a permission, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.permissions
FOR EACH ROW EXECUTE FUNCTION write_permission();

CREATE VIEW tenure.roles WITH (security_barrier) AS
SELECT r.id, r.name, r.scope_type, r.kind, r.owner_id, r.description, r.is_active, r.is_shipped, r.created, r.modified,
       r.included_ids, r.other_types
FROM (SELECT * FROM roles WHERE id >= first_id()
      UNION ALL
      SELECT * FROM roles WHERE NOT sees_all() AND id = ANY (ARRAY(SELECT visible_roles()))) r;
COMMENT ON VIEW tenure.roles IS
'The roles that the acting user may see. The kind is system, customer, offering or project, and owner_id is the scope that defines it. included_ids and other_types are NULL where there are none';

CREATE FUNCTION write_role() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_role(OLD.id::text);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{name,description,is_active}', 'a role');
        IF (NEW.name, NEW.description) IS DISTINCT FROM (OLD.name, OLD.description) THEN
            PERFORM tenure.update_role(OLD.id::text, nullif(coalesce(NEW.name, ''), OLD.name),
                CASE WHEN NEW.description IS DISTINCT FROM OLD.description THEN coalesce(NEW.description, '') END);
        END IF;
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{id,name,scope_type,owner_id,description,is_active}', 'a role');
        IF (locate(NEW.owner_id)).scope_type = 'project' AND coalesce(NEW.scope_type, 'project') = 'project' THEN
            NEW.id := tenure.create_project_role(NEW.owner_id, NEW.name, NEW.description, NEW.id);
        ELSE
            NEW.id := tenure.create_role(NEW.name, NEW.scope_type, NULL, NEW.owner_id, NEW.description, NEW.id);
        END IF;
    END IF;
    IF NEW.is_active IS DISTINCT FROM OLD.is_active THEN
        PERFORM tenure.set_role_active(NEW.id::text, NEW.is_active);
    END IF;
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(r)) FROM roles r WHERE r.id = NEW.id);
END $$;
COMMENT ON FUNCTION write_role IS 'Trigger: a direct write of a role, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.roles
FOR EACH ROW EXECUTE FUNCTION write_role();

CREATE VIEW tenure.role_rules WITH (security_barrier) AS
SELECT r.role_id, r.position, r.pattern, r.effect, r.description
FROM (SELECT * FROM role_rules WHERE role_id >= first_id()
      UNION ALL
      SELECT * FROM role_rules WHERE NOT sees_all() AND role_id = ANY (ARRAY(SELECT visible_roles()))) r;
COMMENT ON VIEW tenure.role_rules IS 'The rules of the visible roles. Positions count from 1, and the first match decides';

CREATE FUNCTION write_role_rule() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_rule(OLD.role_id::text, OLD.pattern);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{effect,description}', 'a rule');
        PERFORM tenure.update_rule(OLD.role_id::text, OLD.pattern, NEW.effect, coalesce(NEW.description, ''));
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{role_id,pattern,effect,description}', 'a rule');
        PERFORM tenure.add_rule(NEW.role_id::text, NEW.pattern, NEW.effect, NEW.description);
    END IF;
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(r)) FROM role_rules r
            WHERE r.role_id = NEW.role_id AND r.pattern = NEW.pattern);
END $$;
COMMENT ON FUNCTION write_role_rule IS 'Trigger: a direct write of a rule, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.role_rules
FOR EACH ROW EXECUTE FUNCTION write_role_rule();

CREATE VIEW tenure.role_availability WITH (security_barrier) AS
SELECT a.role_id, a.scope_id
FROM (SELECT * FROM role_availability WHERE role_id >= first_id()
      UNION ALL
      (SELECT * FROM role_availability WHERE NOT sees_all() AND can_see_team(scope_id)
       UNION SELECT * FROM role_availability WHERE NOT sees_all() AND can_see(scope_id, 'offering'))) a;
COMMENT ON VIEW tenure.role_availability IS
'The customers and offerings to which roles are confined, among those that the acting user may see';

CREATE FUNCTION write_role_availability() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.remove_availability(OLD.role_id::text, OLD.scope_id);
        RETURN OLD;
    END IF;
    PERFORM tenure.add_availability(NEW.role_id::text, NEW.scope_id);
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_role_availability IS 'Trigger: a direct INSERT or DELETE of availability, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.role_availability
FOR EACH ROW EXECUTE FUNCTION write_role_availability();
CREATE TRIGGER refuse INSTEAD OF UPDATE ON tenure.role_availability
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Insert the new row, then delete the old one.');
