CREATE TYPE recorded_grant AS (
    user_id uuid,
    account_id uuid,
    role_id uuid,
    scope_id uuid,
    is_owner boolean,
    original_expiration_time timestamptz,
    project_role uuid,
    audience text,
    members_of uuid,
    holding_id uuid
);
COMMENT ON TYPE recorded_grant IS 'What recovery reads of an entry in termination_metadata';

CREATE FUNCTION recorded_holder(_was recorded_grant) RETURNS holder
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN (_was).audience IS NULL THEN as_holder((_was).user_id, (_was).account_id)
            WHEN (_was).audience = 'members' THEN members_holder((_was).members_of, (_was).holding_id)
            ELSE public_holder((_was).scope_id, (_was).audience) END;
COMMENT ON FUNCTION recorded_holder IS 'The holder of a recorded grant';

CREATE FUNCTION can_return(_project uuid, _was recorded_grant) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := locate(_was.scope_id);
    role roles;
BEGIN
    SELECT r.* INTO role FROM roles r WHERE r.id = _was.role_id;
    IF NOT FOUND OR here.project_id IS DISTINCT FROM _project
       -- Without the project role that narrowed them, they would return with more than they had.
       OR (_was.project_role IS NOT NULL AND NOT EXISTS (SELECT FROM roles r WHERE r.id = _was.project_role AND r.is_active))
       OR (_was.account_id IS NOT NULL AND (locate(_was.account_id)).id IS NULL)
       OR ((locate(_was.members_of)).customer_id <> here.customer_id AND NOT can_see_team(_was.members_of)) THEN
        RETURN false;
    END IF;
    PERFORM require_grantable(here, role, recorded_holder(_was), _was.original_expiration_time);
    RETURN true;
EXCEPTION WHEN check_violation OR undefined_object OR invalid_parameter_value OR object_not_in_prerequisite_state THEN
    RETURN false;
END $$;
COMMENT ON FUNCTION can_return IS 'Whether a recorded grant could be given today';

CREATE FUNCTION bring_back(_was recorded_grant, _invite boolean) RETURNS jsonb
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := claimed_user();
    here place := locate(_was.scope_id);
    role roles;
BEGIN
    SELECT r.* INTO role FROM roles r WHERE r.id = _was.role_id;
    IF _was.audience IS NOT NULL THEN
        -- An audience cannot be invited, and grants made since may have closed a cycle with this one.
        IF _invite THEN
            RETURN '{}'::jsonb;
        END IF;
        BEGIN
            PERFORM insert_grant(here, role, recorded_holder(_was), _was.original_expiration_time, me, 'Project recovery');
        EXCEPTION WHEN check_violation OR program_limit_exceeded THEN
            RETURN '{}'::jsonb;
        END;
    -- Whoever recovers a project sees its recorded team.
    ELSIF _invite OR lacks_consent(here, as_holder(_was.user_id, _was.account_id), _is_known => true) THEN
        RETURN jsonb_build_object('invitation_id', (create_invitation(
            here, role, NULL, _was.user_id, _was.account_id, _was.project_role, _was.original_expiration_time)).id);
    ELSE
        PERFORM insert_grant(here, role, recorded_holder(_was), _was.original_expiration_time, me, 'Project recovery',
                             _was.project_role, _was.is_owner, _is_agreed => true);
    END IF;
    RETURN jsonb_build_object('is_restored', true, 'restored_at', time_now(), 'restored_by', me);
END $$;
COMMENT ON FUNCTION bring_back IS 'Restores a recorded grant or invites its holder; returns what to add to its entry';

CREATE FUNCTION recover_team(_at place, _entries jsonb, _invite boolean) RETURNS jsonb
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    team recorded_grant[] := ARRAY(SELECT t FROM jsonb_populate_recordset(NULL::recorded_grant, _entries) t);
    eligible boolean[];
BEGIN
    PERFORM share_roles(ARRAY(SELECT DISTINCT unnest(ARRAY[t.role_id, t.project_role, t.holding_id]) FROM unnest(team) t));
    PERFORM FROM users u WHERE u.id = ANY (ARRAY(SELECT t.user_id FROM unnest(team) t)) ORDER BY u.id FOR KEY SHARE;
    eligible := ARRAY(SELECT can_return(_at.id, t) FROM unnest(team) t);

    RETURN (SELECT coalesce(jsonb_agg(CASE WHEN e.wanted THEN e.entry || bring_back(e.was, _invite) ELSE e.entry END), '[]')
            FROM (SELECT jsonb_array_elements(_entries) AS entry, unnest(team) AS was, unnest(eligible) AS wanted) e);
END $$;
COMMENT ON FUNCTION recover_team IS
'Restores or invites those of a recorded team who can return; returns the entries, marked';

CREATE FUNCTION tenure.recover_project(project tenure.scope_ref, team text DEFAULT 'restore', end_date date DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := find_scope(project, '{project}');
    accounts uuid[] := ARRAY(
        SELECT DISTINCT coalesce(t.account_id, t.members_of)
        FROM scopes s, jsonb_populate_recordset(NULL::recorded_grant, s.termination_metadata -> 'user_roles') t
        WHERE s.id = here.id AND coalesce(t.account_id, t.members_of) IS NOT NULL);
    was scopes;
    recovered scopes;
    entries jsonb;
BEGIN
    here := authorize(project, 'PROJECT.CREATE', 'exclusive', '{project}', accounts);
    IF team IS NULL OR team NOT IN ('restore', 'invite', 'none') THEN
        PERFORM fail('invalid_parameter_value', format('"%s" is not a way to recover a team', team),
                     hint => 'The ways are restore, invite and none.');
    END IF;
    PERFORM require_open(here);
    PERFORM require_current_subtree(here.id);
    SELECT s.* INTO was FROM scopes s WHERE s.id = here.id;
    IF NOT was.is_removed THEN
        PERFORM fail('object_not_in_prerequisite_state', format('%s is not removed', describe(here)));
    ELSIF was.is_suspended THEN
        PERFORM require_holds(actor(), 'PROJECT.SUSPEND', here);
    END IF;

    UPDATE scopes s
    SET is_removed = false, is_suspended = false, end_date = coalesce(end_date, s.end_date), revision = skip_checks_and_event(s.revision)
    WHERE s.id = here.id RETURNING s.* INTO recovered;
    IF recovered.end_date < utc_today() OR project_has_expired(recovered) THEN
        PERFORM fail('invalid_parameter_value',
            format('the end date %s of %s has passed', recovered.end_date, describe(here)),
                     hint => 'Give a later end_date.');
    END IF;
    here := locate(here.id);
    PERFORM record_event('project_recovery_succeeded', here,
        jsonb_build_object('is_removed', true, 'is_suspended', was.is_suspended, 'end_date', was.end_date),
        jsonb_build_object('is_removed', false, 'is_suspended', false, 'end_date', recovered.end_date, 'team', team));

    IF team <> 'none' THEN
        entries := recover_team(here, was.termination_metadata -> 'user_roles', team = 'invite');
        UPDATE scopes s
        SET termination_metadata = jsonb_set(s.termination_metadata, '{user_roles}', entries), revision = skip_checks_and_event(s.revision)
        WHERE s.id = here.id;
    END IF;
    PERFORM charge_quota(here.parent_id, 'projects', 1);
END $$;
COMMENT ON FUNCTION tenure.recover_project IS
'Brings back a removed project, and restores its recorded team, invites it or does neither. Requires PROJECT.CREATE, and PROJECT.SUSPEND if it was suspended';
