CREATE VIEW tenure.offerings WITH (security_barrier) AS
SELECT s.id, s.parent_id, s.name, s.slug, s.description, s.shared, s.plugin_options,
       s.created_by, s.created, s.modified
FROM scopes s WHERE s.scope_type = 'offering' AND can_see(s.id, 'offering');
COMMENT ON VIEW tenure.offerings IS 'The shared offerings, and the others that the acting user may see';

CREATE FUNCTION write_offering() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_offering(OLD.id);
        RETURN OLD;
    END IF;
    PERFORM require_only_given(to_jsonb(NEW), '{id,parent_id,name,description,shared,plugin_options}', 'an offering');
    NEW.id := tenure.create_offering(NEW.parent_id, NEW.name, NEW.plugin_options, coalesce(NEW.shared, true),
                                     NEW.id, NEW.description);
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(s)) FROM scopes s WHERE s.id = NEW.id);
END $$;
COMMENT ON FUNCTION write_offering IS 'Trigger: a direct INSERT or DELETE of an offering, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.offerings
FOR EACH ROW EXECUTE FUNCTION write_offering();

CREATE VIEW tenure.offering_components WITH (security_barrier) AS
SELECT c.offering_id, c.name, c.min_value, c.max_value
FROM components c WHERE can_see(c.offering_id, 'offering');
COMMENT ON VIEW tenure.offering_components IS 'What the limits of an offering''s resources may name, with inclusive bounds';

CREATE FUNCTION write_component() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_component(OLD.offering_id, OLD.name);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{min_value,max_value}', 'a component');
    ELSE
        NEW.name := trimmed(NEW.name);
        IF (component_of(authorize(NEW.offering_id, 'OFFERING.UPDATE', 'exclusive', '{offering}'), NEW.name)).name
           IS NOT NULL THEN
            PERFORM fail('unique_violation', format('component "%s" already exists', NEW.name));
        END IF;
    END IF;
    PERFORM tenure.set_component(NEW.offering_id, NEW.name, NEW.min_value, NEW.max_value);
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_component IS 'Trigger: a direct write of a component, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.offering_components
FOR EACH ROW EXECUTE FUNCTION write_component();
