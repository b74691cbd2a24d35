CREATE FUNCTION tenure.move_project(
    project tenure.scope_ref, customer tenure.scope_ref, preserve_permissions boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM move_subtree(m.here, m.target, preserve_permissions, 'Project moved to different customer')
    FROM authorize_move(project, '{project}', customer) m;
END $$;
COMMENT ON FUNCTION tenure.move_project IS
'Moves a project to another customer, revoking the grants in it unless they are to be preserved. Requires PROJECT.DELETE on it and PROJECT.CREATE on both customers';

CREATE FUNCTION tenure.move_offering(
    offering tenure.scope_ref, parent tenure.scope_ref, preserve_permissions boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM move_subtree(m.here, m.target, preserve_permissions, 'Offering moved to different provider')
    FROM authorize_move(offering, '{offering}', parent) m;
END $$;
COMMENT ON FUNCTION tenure.move_offering IS
'Moves an offering to another provider, revoking the grants on it unless they are to be preserved. Requires OFFERING.DELETE on it and OFFERING.CREATE on both parents';

CREATE FUNCTION tenure.move_customer(customer tenure.scope_ref, parent tenure.scope_ref)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM move_subtree(m.here, m.target, true, 'Customer moved to different parent')
    FROM authorize_move(customer, '{customer}', parent) m;
END $$;
COMMENT ON FUNCTION tenure.move_customer IS
'Moves a customer with its teams under another, or with NULL to the top. Requires CUSTOMER.DELETE on it and CUSTOMER.CREATE on both parents; staff, for the top level';

CREATE FUNCTION tenure.move_account(account tenure.scope_ref, parent tenure.scope_ref)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    ends record := authorize_move(account, '{account}', parent);
BEGIN
    -- Its members join the accounts above its new place.
    IF (ends.target).scope_type = 'account' AND (ends.target).id <> ALL ((ends.here).chain) THEN
        PERFORM require_holds(actor(), 'CREATE_PERMISSION', ends.target);
    END IF;
    PERFORM move_subtree(ends.here, ends.target, true, 'Account moved to different parent');
    PERFORM require_sound_nesting(ARRAY(
        SELECT g FROM grants g WHERE g.holder_id = ANY ((ends.target).chain) AND g.is_account AND is_live(g)));
END $$;
COMMENT ON FUNCTION tenure.move_account IS
'Moves an account with its members under another account or customer. Requires ACCOUNT.DELETE on it, ACCOUNT.CREATE on both parents, and what adding a member to the new parent does';

CREATE FUNCTION tenure.move_scope(
    scope tenure.scope_ref, parent tenure.scope_ref, preserve_permissions boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    ends record := authorize_move(scope, NULL, parent);
    here place := ends.here;
    target place := ends.target;
BEGIN
    PERFORM require_given(preserve_permissions, 'preserve_permissions');
    IF EXISTS (SELECT FROM scope_types t WHERE t.name = here.scope_type AND t.is_shipped) THEN
        PERFORM fail('invalid_parameter_value',
            format('%s is not of one of the application''s own types', describe(here)),
                     hint => 'See move_project, move_offering, move_customer and move_account.');
    END IF;
    PERFORM move_subtree(
        here, target,
        preserve_permissions OR (here.customer_id, here.project_id) IS NOT DISTINCT FROM (target.customer_id, target.project_id),
        'Scope moved to different parent');
END $$;
COMMENT ON FUNCTION tenure.move_scope IS
'Moves a scope of one of the application''s own types. If it leaves its project or customer, the grants in it are revoked unless they are to be preserved. Requires the type''s DELETE on it and its CREATE on both parents';
