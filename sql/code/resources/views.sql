CREATE VIEW tenure.resources WITH (security_barrier) AS
SELECT s.id, s.parent_id AS project_id, s.offering_id, s.name, s.slug, s.description, s.kind, s.zone,
       s.state, s.error_message, s.limits, s.current_usages, s.backend_id, s.created_by, s.created, s.modified
FROM scopes s WHERE s.scope_type = 'resource' AND can_see(s.id, 'resource');
COMMENT ON VIEW tenure.resources IS 'The resources that the acting user may see, as consumer or as provider';

CREATE VIEW tenure.resource_projects WITH (security_barrier) AS
SELECT s.id, s.parent_id AS resource_id, s.name, s.slug, s.description,
       s.state, s.error_message, s.limits, s.current_usages, s.backend_id, s.created_by, s.created, s.modified
FROM scopes s WHERE s.scope_type = 'resource_project' AND can_see(s.id, 'resource_project');
COMMENT ON VIEW tenure.resource_projects IS
'The resource projects that the acting user may see, as consumer or as provider';

CREATE FUNCTION write_allocation() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    given jsonb;
    fresh scopes;
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_scope(OLD.id);
        RETURN OLD;
    END IF;
    given := to_jsonb(NEW);
    IF num_nonnulls(NEW.slug, NEW.error_message, NEW.created_by, NEW.created, NEW.modified) > 0 THEN
        PERFORM require_only_given(given,
            '{id,project_id,resource_id,offering_id,name,description,kind,zone,state,limits,current_usages,backend_id}',
            'a ' || replace(TG_ARGV[0], '_', ' '));
    END IF;
    fresh := jsonb_populate_record(fresh, given);
    fresh.scope_type := TG_ARGV[0];
    fresh.parent_id := (given ->> TG_ARGV[1])::uuid;
    NEW.id := insert_allocation(fresh);
    SELECT s.name, s.slug, s.state, s.limits, s.current_usages, s.created_by, s.created, s.modified
    INTO NEW.name, NEW.slug, NEW.state, NEW.limits, NEW.current_usages, NEW.created_by, NEW.created, NEW.modified
    FROM scopes s WHERE s.id = NEW.id;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_allocation IS
'Trigger: a direct INSERT or DELETE, by the rules of the functions. Its arguments are the type and the parent''s column';

CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.resources
FOR EACH ROW EXECUTE FUNCTION write_allocation('resource', 'project_id');
CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.resource_projects
FOR EACH ROW EXECUTE FUNCTION write_allocation('resource_project', 'resource_id');
