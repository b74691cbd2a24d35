CREATE FUNCTION tenure.create_resource(
    project tenure.scope_ref, name text, offering tenure.scope_ref DEFAULT NULL, limits tenure.limits DEFAULT NULL,
    kind text DEFAULT NULL, id uuid DEFAULT NULL, description text DEFAULT NULL, zone text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    fresh scopes;
BEGIN
    fresh.scope_type := 'resource';
    fresh.id := id;
    fresh.parent_id := project;
    fresh.offering_id := offering;
    fresh.name := name;
    fresh.description := description;
    fresh.limits := limits;
    fresh.kind := kind;
    fresh.zone := zone;
    RETURN insert_allocation(fresh);
END $$;
COMMENT ON FUNCTION tenure.create_resource IS
'Creates a resource in the state creating. It counts toward the quotas "resources", its kind and each component of its limits. Requires RESOURCE.CREATE';

CREATE FUNCTION tenure.create_resource_project(
    resource tenure.scope_ref, name text, limits tenure.limits DEFAULT NULL, description text DEFAULT NULL,
    id uuid DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    fresh scopes;
BEGIN
    fresh.scope_type := 'resource_project';
    fresh.id := id;
    fresh.parent_id := resource;
    fresh.name := name;
    fresh.description := description;
    fresh.limits := limits;
    RETURN insert_allocation(fresh);
END $$;
COMMENT ON FUNCTION tenure.create_resource_project IS
'Creates a part of a resource whose offering enables them, within the cap that its policy sets. Requires RESOURCE.UPDATE';

CREATE FUNCTION tenure.update_resource(scope tenure.scope_ref, name text DEFAULT NULL, description text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM authorize_allocation(scope, 'RESOURCE.UPDATE', 'RESOURCE.UPDATE');
    PERFORM tenure.update_scope(scope, name, description);
END $$;
COMMENT ON FUNCTION tenure.update_resource IS
'Renames or describes a resource or a resource project. Requires RESOURCE.UPDATE';

CREATE FUNCTION tenure.set_limits(scope tenure.scope_ref, limits tenure.limits) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_allocation(scope, 'RESOURCE.SET_LIMITS', 'RESOURCE.UPDATE');
BEGIN
    UPDATE scopes s SET limits = limits WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_limits IS
'Replaces the limits of a resource, which requires RESOURCE.SET_LIMITS, or of a resource project, which requires RESOURCE.UPDATE';

CREATE FUNCTION tenure.set_backend_id(scope tenure.scope_ref, backend_id text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize_allocation(scope, 'RESOURCE.SET_BACKEND_ID', 'OFFERING.UPDATE');
BEGIN
    UPDATE scopes s SET backend_id = trimmed(backend_id) WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_backend_id IS
'Records what the provider''s own system calls it; NULL clears it. Requires RESOURCE.SET_BACKEND_ID, or on a resource project OFFERING.UPDATE';

CREATE FUNCTION tenure.set_usage(scope tenure.scope_ref, usages tenure.limits) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize_allocation(scope, 'RESOURCE.SET_USAGE', 'OFFERING.UPDATE');
BEGIN
    UPDATE scopes s SET current_usages = usages WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_usage IS
'Replaces current_usages, which may be above the limits. Requires RESOURCE.SET_USAGE, or on a resource project OFFERING.UPDATE';
