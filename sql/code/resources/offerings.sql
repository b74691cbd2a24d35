CREATE FUNCTION clean_plugin_options(_options jsonb) RETURNS jsonb
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    cleaned jsonb;
BEGIN
    IF jsonb_typeof(_options) IS DISTINCT FROM 'object' THEN
        PERFORM fail('invalid_parameter_value', 'plugin_options must be a JSON object');
    END IF;
    cleaned := _options - ARRAY(SELECT o.key FROM jsonb_each(_options) o WHERE o.value = 'null');
    IF jsonb_typeof(cleaned -> 'enable_resource_projects') <> 'boolean' THEN
        PERFORM fail('invalid_parameter_value', format('enable_resource_projects must be true or false, not %s',
                                     cleaned -> 'enable_resource_projects'));
    ELSIF cleaned ->> 'resource_projects_limit_policy' NOT IN ('none', 'per_project', 'aggregate') THEN
        PERFORM fail('invalid_parameter_value',
            format('unknown resource_projects_limit_policy %s', cleaned -> 'resource_projects_limit_policy'),
            hint => 'The policies are: none, per_project, aggregate.');
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION clean_plugin_options IS
'Valid options, without those that are null. Options that we do not know are the application''s';

CREATE FUNCTION recheck_offering(_offering uuid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_recheck_offering';
COMMENT ON FUNCTION recheck_offering IS
'Raises unless all live resources of an offering, which is locked exclusively, meet its components and its policy';

CREATE FUNCTION tenure.create_offering(
    parent tenure.scope_ref, name text, plugin_options jsonb DEFAULT NULL, shared boolean DEFAULT true,
    id uuid DEFAULT NULL, description text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    above place := authorize(parent, 'OFFERING.CREATE', 'share', '{customer,service_provider}');
    fresh scopes;
BEGIN
    PERFORM require_given(shared, 'shared');
    fresh.scope_type := 'offering';
    fresh.id := id;
    fresh.name := name;
    fresh.description := description;
    fresh.shared := shared;
    fresh.plugin_options := clean_plugin_options(coalesce(plugin_options, '{}'));
    RETURN (insert_scope(fresh, above)).id;
END $$;
COMMENT ON FUNCTION tenure.create_offering IS
'Creates an offering in a customer or a service provider. One that is not shared can be used only inside its own customer. Requires OFFERING.CREATE';

CREATE FUNCTION tenure.update_offering(
    offering tenure.scope_ref, name text DEFAULT NULL, description text DEFAULT NULL, shared boolean DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(offering, 'OFFERING.UPDATE', CASE WHEN shared IS NULL THEN 'edit' ELSE 'exclusive' END,
                            '{offering}');
BEGIN
    PERFORM tenure.update_scope(here.id, name, description);
    UPDATE scopes s SET shared = shared WHERE s.id = here.id AND s.shared <> shared;
END $$;
COMMENT ON FUNCTION tenure.update_offering IS
'Changes the fields that are given. Resources that exist stay when it stops being shared. Requires OFFERING.UPDATE';

CREATE FUNCTION tenure.set_plugin_options(offering tenure.scope_ref, plugin_options jsonb) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(offering, 'OFFERING.UPDATE', 'exclusive', '{offering}');
BEGIN
    PERFORM clean_plugin_options(plugin_options);
    UPDATE scopes s SET plugin_options = s.plugin_options || plugin_options WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_plugin_options IS
'Merges options into an offering''s; a JSON null removes one. A policy that its resources would break is refused. Requires OFFERING.UPDATE';

CREATE FUNCTION guard_offering() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM lock_scopes(ARRAY[OLD.id], '{exclusive}');
    PERFORM require_given(NEW.shared, 'shared');
    NEW.plugin_options := clean_plugin_options(NEW.plugin_options);
    RETURN NEW;
END $$;
COMMENT ON FUNCTION guard_offering IS 'Trigger: validates an offering''s terms, and shuts out its resources'' writers';

CREATE TRIGGER offering_guard BEFORE UPDATE ON scopes FOR EACH ROW
WHEN (OLD.scope_type = 'offering'
      AND (NEW.shared, NEW.plugin_options) IS DISTINCT FROM (OLD.shared, OLD.plugin_options))
EXECUTE FUNCTION guard_offering();

CREATE FUNCTION apply_policy() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM recheck_offering(NEW.id);
    RETURN NULL;
END $$;
COMMENT ON FUNCTION apply_policy IS 'Trigger: holds an offering''s resources to its new policy';

CREATE TRIGGER offering_policy AFTER UPDATE ON scopes FOR EACH ROW
WHEN (NEW.plugin_options ->> 'resource_projects_limit_policy'
      IS DISTINCT FROM OLD.plugin_options ->> 'resource_projects_limit_policy')
EXECUTE FUNCTION apply_policy();
