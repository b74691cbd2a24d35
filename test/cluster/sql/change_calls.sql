-- Random changes through the public functions, one call each. Most are made by System, and some by
-- a user who may or may not be allowed to.

CREATE SCHEMA change_calls;

-- These never change, so that sql/invariants.sql can hold every project to them.
SELECT tenure.set_default_quota('project', 'resources', 3), tenure.set_default_quota('project', 'cpu', 20);

CREATE FUNCTION world.cpu(_most integer) RETURNS tenure.limits LANGUAGE sql AS $$
    SELECT jsonb_build_object('cpu', 1 + floor(random() * _most))::tenure.limits
$$;

CREATE FUNCTION world.invitation() RETURNS tenure_private.invitations LANGUAGE sql AS $$
    SELECT * FROM tenure_private.invitations WHERE id = (
        SELECT world.choose(array_agg(id ORDER BY created)) FROM tenure_private.invitations WHERE state = 'pending')
$$;

SELECT world.define('change_calls', name, format($$
    IF random() < 0.1 THEN
        PERFORM act_as(world.pick('user'));
    END IF;
    %s;
    PERFORM act_as(NULL) $$, body))
FROM (VALUES
('create_user', $$ PERFORM create_user(world.name(id), id => id) FROM world.vacancy('user') id $$),
('set_user_active', $$ PERFORM set_user_active(world.pick('user'), random() < 0.8) $$),
('set_user_flags', $$
    PERFORM act_as(NULL);
    UPDATE tenure.users SET is_staff = random() < 0.15, is_support = random() < 0.3
    WHERE id = (SELECT world.pick('user')) $$),
('remove_user', $$ PERFORM remove_user(world.pick('user')) $$),
('create_customer', $$
    PERFORM create_customer(world.name(id), CASE WHEN random() < 0.5 THEN world.pick('customer') END, id)
    FROM world.vacancy('customer') id $$),
('set_customer_flags', $$ PERFORM set_customer_flags(world.pick('customer'), random() < 0.1) $$),
('delete_customer', $$ PERFORM delete_customer(world.pick('customer'), true) $$),
('create_account', $$
    PERFORM create_account(world.pick('customer', 'account'), world.name(id), id => id)
    FROM world.vacancy('account') id $$),
('delete_account', $$ PERFORM delete_account(world.pick('account')) $$),
('create_project', $$
    PERFORM create_project(world.pick('customer'), world.name(id), world.pick('user'), id => id)
    FROM world.vacancy('project') id $$),
('create_provider', $$
    PERFORM create_scope('service_provider', world.pick('customer'), world.name(id), id)
    FROM world.vacancy('service_provider') id $$),
('create_offering', $$
    target := world.vacancy('offering');
    PERFORM create_offering(world.pick('customer', 'service_provider'), world.name(target),
        '{"enable_resource_projects": true, "resource_projects_limit_policy": "aggregate"}', id => target);
    PERFORM set_component(target, 'cpu') $$),
('create_resource', $$
    target := world.pick('project');
    PERFORM act_as(world.choose(ARRAY(SELECT get_users_with_permission(target, 'RESOURCE.CREATE') ORDER BY 1)));
    PERFORM create_resource(target, world.name(id), offering, CASE WHEN offering IS NOT NULL THEN world.cpu(12) END,
                            id => id)
    FROM world.vacancy('resource') id,
         (SELECT CASE WHEN random() < 0.8 THEN world.pick('offering') END) chosen (offering) $$),
('create_resource_project', $$
    PERFORM create_resource_project(world.pick('resource'), world.name(id), world.cpu(6), id => id)
    FROM world.vacancy('resource_project') id $$),
('create_folder', $$
    PERFORM create_scope('folder', world.pick('project', 'resource', 'folder'), world.name(id), id)
    FROM world.vacancy('folder') id $$),
('create_call', $$
    PERFORM create_scope('call', world.pick('customer'), world.name(id), id) FROM world.vacancy('call') id $$),
('create_proposal', $$
    PERFORM create_scope('proposal', world.pick('call'), world.name(id), id) FROM world.vacancy('proposal') id $$),
('set_limits', $$ PERFORM set_limits(world.pick('resource', 'resource_project'), world.cpu(12)) $$),
('set_state', $$
    PERFORM set_state(world.pick('resource', 'resource_project'),
                      world.one_of('ok'::lifecycle_state, 'ok', 'updating', 'erred', 'terminated')) $$),
('terminate', $$ PERFORM terminate(world.pick('resource', 'resource_project')) $$),
('set_external_key', $$
    target := world.pick('resource');
    PERFORM set_external_key(target, (SELECT key FROM world.slots WHERE id = target)) $$),
('move_project', $$ PERFORM move_project(world.pick('project'), world.pick('customer'), random() < 0.8) $$),
('move_offering', $$ PERFORM move_offering(world.pick('offering'), world.pick('customer', 'service_provider')) $$),
('suspend_project', $$ PERFORM suspend_project(world.pick('project')) $$),
('activate_project', $$
    PERFORM activate_project(world.choose(ARRAY(SELECT id FROM scopes WHERE is_suspended ORDER BY id))) $$),
('remove_project', $$ PERFORM delete_project(world.pick('project'), true, true) $$),
('erase_project', $$ PERFORM delete_project(world.pick('project'), false, true) $$),
('recover_project', $$
    PERFORM recover_project(world.choose(ARRAY(SELECT id FROM scopes WHERE is_removed ORDER BY id)),
                            world.one_of('restore'::text, 'restore', 'invite')) $$),
('define_permission', $$
    PERFORM define_permission(('DOC.NEW' || world.one_of(1, 2))::permission, side => world.side()) $$),
('create_role', $$
    PERFORM create_role(kind || world.one_of(1, 2), kind)
    FROM world.one_of('project'::text, 'resource', 'folder', 'resource_project', 'service_provider',
                      'account') kind $$),
('create_project_role', $$ PERFORM create_project_role(world.pick('project'), 'narrow' || world.one_of(1, 2)) $$),
('delete_role', $$ PERFORM delete_role(world.role()::text) $$),
('add_rule', $$ PERFORM add_rule(world.role()::text, world.pattern()::permission_pattern, world.effect()) $$),
('update_rule', $$ PERFORM update_rule(role_id::text, pattern, world.effect()) FROM world.rule() $$),
('reorder_rules', $$ PERFORM reorder_rules(role_id::text, ARRAY[pattern::text]) FROM world.rule() $$),
('delete_rule', $$ PERFORM delete_rule(role_id::text, pattern) FROM world.rule() $$),
('set_role_active', $$ PERFORM set_role_active(world.role()::text, random() < 0.8) $$),
('add_availability', $$ PERFORM add_availability(world.role()::text, world.pick('customer')) $$),
('add_user', $$
    target := world.grantable_scope();
    PERFORM add_user(target, world.pick('user'), world.role_for(target)::text, world.expiry()) $$),
('join_account', $$ PERFORM add_user(world.pick('account'), world.pick('user'), NULL, world.expiry()) $$),
('add_account', $$
    target := world.grantable_scope();
    PERFORM add_account(target, world.account_for(target), world.role_for(target)::text, world.expiry()) $$),
('add_public', $$
    target := world.grantable_scope();
    PERFORM add_public(target, world.role_for(target)::text, world.one_of('anyone'::text, 'users'), world.expiry()) $$),
('add_members', $$
    g := world.grant();
    target := world.one_of(world.grantable_scope(), world.pick('account'));
    PERFORM add_members(target, g.scope_id, world.role_for(target)::text, world.one_of(NULL, g.role_id::text),
                        world.expiry()) $$),
('unshare', $$
    SELECT * INTO g FROM grants WHERE id = (
        SELECT world.choose(array_agg(id ORDER BY created)) FROM grants WHERE audience IS NOT NULL AND revoked_at IS NULL);
    PERFORM CASE WHEN g.audience = 'members' THEN remove_members(g.scope_id, g.members_of, g.role_id::text, g.holding_id::text)
                 ELSE remove_public(g.scope_id, g.role_id::text) END $$),
('allow_public', $$ PERFORM set_setting('allow_public', (random() < 0.7)::text, world.pick('customer')) $$),
('set_private', $$ PERFORM set_private(world.pick('project', 'resource', 'folder', 'offering'), random() < 0.6) $$),
('qualify_permission', $$
    PERFORM define_permission(('DOC.' || world.one_of('READ'::text, 'METER', 'AUDIT'))::permission,
                              inherits => random() < 0.7, needs_active => random() < 0.5) $$),
('include_roles', $$
    PERFORM include_role(world.role()::text, world.choose(ARRAY(
        SELECT id FROM roles WHERE kind = 'system' AND (NOT is_shipped OR name = 'PROJECT.MEMBER') ORDER BY name))::text) $$),
('exclude_role', $$
    target := world.choose(ARRAY(SELECT id FROM roles WHERE included_ids IS NOT NULL ORDER BY name));
    PERFORM exclude_role(id::text, included_ids[1]::text) FROM roles WHERE id = target $$),
('update_user', $$
    g := world.grant(false);
    PERFORM update_user(g.scope_id, g.holder_id, g.role_id::text, world.expiry()) $$),
('change_role', $$
    g := world.grant(false);
    PERFORM change_role(g.scope_id, g.holder_id, g.role_id::text, world.role_for(g.scope_id)::text) $$),
('delete_user', $$ g := world.grant(false); PERFORM delete_user(g.scope_id, g.holder_id, g.role_id::text) $$),
('remove_account', $$ g := world.grant(true); PERFORM remove_account(g.scope_id, g.holder_id, g.role_id::text) $$),
('transfer_ownership', $$ PERFORM transfer_ownership(project, user_id, account) FROM world.member() $$),
('promote', $$ PERFORM promote(project, user_id, account) FROM world.member() $$),
('demote', $$ PERFORM demote(project, user_id, account) FROM world.member() $$),
('set_project_role', $$
    PERFORM set_project_role(project, CASE WHEN random() < 0.9 THEN world.project_role(project)::text END,
                             user_id, account)
    FROM world.member() $$),
('set_account_role', $$
    PERFORM set_account_role(world.pick('account'), CASE WHEN random() < 0.5 THEN world.role()::text END) $$),
('invite', $$
    target := world.grantable_scope();
    PERFORM invite(target, world.role_for(target)::text, user_id => world.pick('user')) $$),
('accept_invitation', $$
    SELECT id, user_id INTO target, g.holder_id FROM world.invitation();
    PERFORM act_as(g.holder_id);
    PERFORM accept_invitation(target) $$),
('cancel_invitation', $$ PERFORM cancel_invitation(id) FROM world.invitation() $$),
('run_maintenance', $$ PERFORM run_maintenance() $$)
) changes (name, body);

CREATE FUNCTION world.account_for(_scope uuid) RETURNS uuid LANGUAGE sql AS $$
    SELECT world.choose(array_agg(s.id ORDER BY s.id))
    FROM tenure_private.scopes s
    JOIN reference.nearest n ON n.scope_id = s.id AND n.above_type = 'customer'
    JOIN reference.ancestry a ON a.above_id = n.above_id AND a.scope_id = _scope
    WHERE s.scope_type = 'account'
$$;

CREATE FUNCTION world.member(OUT project uuid, OUT user_id uuid, OUT account uuid) LANGUAGE sql AS $$
    SELECT scope_id, CASE WHEN NOT is_account THEN holder_id END, CASE WHEN is_account THEN holder_id END
    FROM world.grant(random() < 0.4, 'project')
$$;

-- The event that this connection wrote last, unless maintenance gave up the chore that it was for.
CREATE FUNCTION world.last_event() RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN
    RETURN (SELECT id FROM tenure_private.events WHERE id = (SELECT currval('tenure_private.events_id_seq')));
EXCEPTION WHEN object_not_in_prerequisite_state THEN
    RETURN NULL;
END $$;
