CREATE FUNCTION tenure.create_scope(
    scope_type text, parent tenure.scope_ref, name text, id uuid DEFAULT NULL, description text DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    above place;
    fresh scopes;
BEGIN
    PERFORM actor();
    scope_type := known_scope_type(scope_type);
    IF scope_type = 'customer' THEN
        RETURN tenure.create_customer(name, parent, id, description);
    END IF;
    above := find_scope(parent);
    PERFORM require_fits_under(scope_type, above);

    CASE scope_type
    WHEN 'project' THEN
        RETURN tenure.create_project(parent, name, description => description, id => id);
    WHEN 'resource' THEN
        RETURN tenure.create_resource(parent, name, description => description, id => id);
    WHEN 'resource_project' THEN
        RETURN tenure.create_resource_project(parent, name, description => description, id => id);
    WHEN 'account' THEN
        RETURN tenure.create_account(parent, name, description => description, id => id);
    WHEN 'offering' THEN
        RETURN tenure.create_offering(parent, name, description => description, id => id);
    ELSE
        fresh.scope_type := scope_type;
        fresh.id := id;
        fresh.name := name;
        fresh.description := description;
        above := authorize(parent, scope_permission(parent, 'CREATE', scope_type)::text, 'share');
        RETURN (insert_scope(fresh, above)).id;
    END CASE;
END $$;
COMMENT ON FUNCTION tenure.create_scope IS
'Creates a scope of any type, by that type''s own function where there is one. Requires the type''s CREATE permission on the parent';

CREATE FUNCTION tenure.update_scope(scope tenure.scope_ref, name text DEFAULT NULL, description text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(scope, 'UPDATE');
BEGIN
    PERFORM require_not_removed(here);
    UPDATE scopes s
    SET name = coalesce(name, s.name), description = nullif(coalesce(description, s.description), '')
    WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.update_scope IS
'Renames or describes a scope of any type; its slug stays, and an empty description clears it. Requires the type''s UPDATE permission';

CREATE FUNCTION tenure.delete_scope(scope tenure.scope_ref, cleanup boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place;
BEGIN
    PERFORM actor();
    here := find_scope(scope);
    CASE here.scope_type
    WHEN 'customer' THEN
        PERFORM tenure.delete_customer(scope, cleanup);
    WHEN 'project' THEN
        PERFORM tenure.delete_project(scope, cleanup => cleanup);
    WHEN 'account' THEN
        PERFORM tenure.delete_account(scope);
    WHEN 'offering' THEN
        PERFORM tenure.delete_offering(scope);
    ELSE
        here := authorize(scope, 'DELETE', 'exclusive');
        PERFORM require_open(here);
        PERFORM require_current_subtree(here.id);
        IF cleanup IS NOT TRUE AND EXISTS (SELECT FROM scopes s WHERE s.parent_id = here.id) THEN
            PERFORM fail('object_not_in_prerequisite_state', format('%s is not empty', describe(here)),
                hint => 'Pass cleanup => true to delete its contents too.');
        END IF;
        PERFORM erase_subtree(here.id, 'Scope deletion cascade');
    END CASE;
END $$;
COMMENT ON FUNCTION tenure.delete_scope IS
'Deletes a scope of any type, by that type''s own function where there is one. With contents it needs cleanup. Requires the type''s DELETE permission';

CREATE FUNCTION tenure.set_external_key(scope tenure.scope_ref, key text)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place;
BEGIN
    PERFORM require_trusted('set an external key');
    here := authorize(scope, 'UPDATE');
    UPDATE scopes s SET external_key = key WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_external_key(tenure.scope_ref, text) IS
'Links a scope to the application''s own key for it, unique among scopes of its type; NULL unlinks it. Requires the type''s UPDATE permission and the application or admin level';

CREATE FUNCTION tenure.set_external_key(scope tenure.scope_ref, key bigint)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM tenure.set_external_key(scope, key::text);
END $$;
COMMENT ON FUNCTION tenure.set_external_key(tenure.scope_ref, bigint) IS
'The same for an integer key, which is stored as its decimal text';
