CREATE FUNCTION require_audience_fits(_at place, _holder holder) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    source place := locate(_holder.members_of);
BEGIN
    IF _holder.kind <> 'members' THEN
        IF NOT setting('allow_public', _at.chain)::boolean THEN
            PERFORM fail('check_violation', format('%s cannot be opened to the public', describe(_at)),
                'The setting allow_public is off.');
        END IF;
    ELSIF source.id IS NULL THEN
        PERFORM fail('undefined_object', format('scope "%s" does not exist', _holder.members_of));
    ELSIF _at.scope_type = 'project' AND setting('project_invite_required', _at.chain)::boolean THEN
        PERFORM fail('check_violation', format('%s takes members only by invitation', describe(_at)),
            'The setting project_invite_required is on.');
    ELSIF _holder.holding_id IS NOT NULL THEN
        PERFORM use_role(_holder.holding_id);
    END IF;
END $$;
COMMENT ON FUNCTION require_audience_fits IS 'Raises unless the public, or those members, can be given roles on the scope';

CREATE FUNCTION tenure.add_public(
    scope tenure.scope_ref, role text, audience text DEFAULT 'anyone', expiration_time timestamptz DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    cleaned text := lower(trimmed(audience) COLLATE "C");
BEGIN
    PERFORM actor();
    PERFORM require_given(role, 'the role');
    IF (cleaned IN ('anyone', 'users')) IS NOT TRUE THEN
        PERFORM fail('invalid_parameter_value', format('invalid audience: %L', left(audience, 100)),
            hint => 'The audiences are anyone and users.');
    END IF;
    RETURN add_holder(scope, public_holder(scope, cleaned), role, expiration_time, NULL, NULL, false);
END $$;
COMMENT ON FUNCTION tenure.add_public IS
'Grants a role to anyone, signed in or not, or to all active users, and returns the grant''s id. Of the shipped permissions it confers only the LIST of scope types. Requires the scope type''s CREATE_PERMISSION';

CREATE FUNCTION tenure.remove_public(scope tenure.scope_ref, role text)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN remove_holder(scope, public_holder(scope, 'anyone'), role, NULL);
END $$;
COMMENT ON FUNCTION tenure.remove_public IS
'Revokes a public grant, whatever its audience; false if there is none. Requires the scope type''s DELETE_PERMISSION';

CREATE FUNCTION tenure.add_members(
    scope tenure.scope_ref, members_of tenure.scope_ref, role text, holding text DEFAULT NULL,
    expiration_time timestamptz DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    me uuid := actor();
    here place := find_scope(scope);
    source place;
    required roles;
BEGIN
    PERFORM require_holds(me, 'CREATE_PERMISSION', here);
    source := find_scope(members_of);
    -- The grant shows those members to the scope's own team.
    IF (source.customer_id <> here.customer_id OR NOT is_trusted()) AND NOT can_see_team(source.id) THEN
        PERFORM fail('insufficient_privilege',
            format('permission denied: you may not see the members of %s', describe(source)));
    END IF;
    here := authorize_team(scope, 'CREATE_PERMISSION', members_holder(source.id, NULL));
    IF holding IS NOT NULL THEN
        required := find_role(holding, source);
        IF source.scope_type <> ALL (required.scope_type || required.other_types) OR required.kind = 'project' THEN
            PERFORM fail('check_violation', format('nobody can hold role "%s" on %s', required.name, describe(source)));
        END IF;
    END IF;
    RETURN add_holder(scope, members_holder(source.id, required.id), role, expiration_time, NULL, NULL, false);
END $$;
COMMENT ON FUNCTION tenure.add_members IS
'Grants a role to all who have a live grant on exactly another scope or, with holding, that role there, and returns the grant''s id. Requires the scope type''s CREATE_PERMISSION, and seeing another customer''s team';

CREATE FUNCTION tenure.remove_members(
    scope tenure.scope_ref, members_of tenure.scope_ref, role text, holding text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    me uuid := actor();
    here place := find_scope(scope);
    required uuid[];
BEGIN
    PERFORM require_holds(me, 'DELETE_PERMISSION', here), require_current('grants_to_members', members_of);
    -- Those who manage a team know what is on it, even if they can no longer see into it.
    required := ARRAY(
        SELECT DISTINCT g.holding_id FROM grants g
        WHERE g.scope_id = here.id AND g.members_of = members_of::uuid AND g.revoked_at IS NULL
          AND CASE WHEN holding IS NULL THEN g.holding_id IS NULL
                   ELSE fold_case(trimmed(holding)) IN (fold_case(role_name(g.holding_id)), g.holding_id::text) END);
    IF required = '{}' THEN
        PERFORM find_scope(members_of);
        IF holding IS NOT NULL THEN
            required := ARRAY[(find_role(holding, find_scope(members_of))).id];
        END IF;
    ELSIF holding IS NOT NULL THEN
        PERFORM sole_role(holding, required);
    END IF;
    RETURN remove_holder(scope, members_holder(members_of, required[1]), role, NULL);
END $$;
COMMENT ON FUNCTION tenure.remove_members IS
'Revokes a grant to the members of a scope; false if there is none. Requires the scope type''s DELETE_PERMISSION';

CREATE FUNCTION end_grants_to_members(_scopes uuid[], _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('grants_to_members', s) FROM unnest(_scopes) s
    WHERE current_setting('transaction_isolation') <> 'read committed';
    PERFORM revoke_grants(ARRAY(SELECT g.id FROM grants g WHERE g.members_of = ANY (_scopes) AND g.revoked_at IS NULL),
                          _reason);
END $$;
COMMENT ON FUNCTION end_grants_to_members IS 'Revokes what the members of those scopes hold, before the scopes are erased';

CREATE FUNCTION sever_sharing(_subtree uuid[], _from place, _reason text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM require_current('grants_to_members', s) FROM unnest(_subtree) s
    WHERE current_setting('transaction_isolation') <> 'read committed';
    PERFORM absorb_severed_inclusions(ARRAY(SELECT r.id FROM roles r WHERE r.owner_id = ANY (_subtree)));
    PERFORM revoke_grants(ARRAY(
        SELECT g.id FROM grants g, locate(g.scope_id) granted, locate(g.members_of) source
        WHERE (g.scope_id = ANY (_subtree) OR g.members_of = ANY (_subtree))
          AND g.members_of IS NOT NULL AND g.revoked_at IS NULL AND granted.customer_id <> source.customer_id
          AND _from.customer_id <> (locate(_from.id)).customer_id
          AND _from.customer_id IN (granted.customer_id, source.customer_id)), _reason);
END $$;
COMMENT ON FUNCTION sever_sharing IS
'After a move out of a customer: ends the inclusions of roles and the grants to members that lay inside it and would now reach across, which nobody chose';
