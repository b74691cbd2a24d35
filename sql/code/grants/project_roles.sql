CREATE FUNCTION refuse_non_member(_at place, _holder uuid) RETURNS void
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN fail('check_violation', format('%s is not a member of %s', describe_holder(_holder), describe(_at)),
            'That takes a live grant of its own; being in an account that has one is not enough.');
COMMENT ON FUNCTION refuse_non_member IS 'Raises 23514: the change is for members of the project';

CREATE FUNCTION tenure.create_project_role(
    project tenure.scope_ref, name text, description text DEFAULT NULL, id uuid DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    here place := authorize_defining(project, '{project}');
BEGIN
    IF here.project_status = 'removed' THEN
        PERFORM require_growing(here);
    END IF;
    RETURN (insert_role(here, name, 'project', description, id)).id;
END $$;
COMMENT ON FUNCTION tenure.create_project_role IS
'Creates a role that only narrows members of the project; add_rule gives it rules. Requires PROJECT.MANAGE_ROLES';

CREATE FUNCTION tenure.set_project_role(
    project tenure.scope_ref, project_role text, user_id tenure.user_ref DEFAULT NULL,
    account tenure.scope_ref DEFAULT NULL, reason text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    whom holder := one_holder(user_id, account);
    here place := authorize_team(project, 'UPDATE_PERMISSION', whom, '{project}', true);
    becomes uuid := find_project_role(project_role, here);
    was uuid;
BEGIN
    PERFORM share_roles(ARRAY[stored_project_role(whom.id, here.id)]);
    PERFORM require_holder(here, whom), require_current('grants_by_holder', whom.id),
            require_current('project_role_holders_pkey', whom.id);
    IF NOT is_in_project(whom.id, here.id) THEN
        PERFORM refuse_non_member(here, whom.id);
    END IF;
    was := project_role_of(whom.id, here.id);
    -- A role of their own takes the place of their accounts'.
    IF here.closed_customer_id IS NOT NULL AND was IS DISTINCT FROM becomes AND (
        role_gain(was, becomes) <> '{}'
        OR (was IS NULL AND EXISTS (SELECT FROM unnest(accounts_of(whom.id)) a
                                    WHERE role_gain(project_role_of(a, here.id), becomes) <> '{}')))
    THEN
        PERFORM require_open(here);
    END IF;
    PERFORM store_project_role(here.id, whom, becomes, reason);
END $$;
COMMENT ON FUNCTION tenure.set_project_role IS
'Narrows a member, a user or an account, with one of the project''s roles; NULL clears it. Requires PROJECT.UPDATE_PERMISSION';
