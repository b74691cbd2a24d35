-- Random changes written straight to the tables, as logical replication applies them: only the
-- triggers that are ENABLE ALWAYS fire. They reach states that the functions take long to reach.

CREATE SCHEMA change_rows;
SET search_path = tenure_private, tenure;

CREATE FUNCTION world.insert_scope(_type text, _parent uuid) RETURNS void LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO scopes (id, parent_id, scope_type, name, slug, created_by, offering_id, external_key)
    SELECT w.id, _parent, _type, w.name, w.name, world.pick('user'),
           CASE WHEN _type = 'resource' AND random() < 0.7 THEN world.pick('offering') END,
           CASE WHEN _type = 'resource' THEN w.key END
    FROM world.slots w WHERE w.id = (SELECT world.vacancy(_type));
END;

CREATE FUNCTION world.insert_grant(_holder uuid, _scope uuid, _role uuid, _is_owner boolean DEFAULT false)
RETURNS void LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO grants (id, holder_id, scope_id, role_id, project_id, expiration_time, is_account, is_owner,
                        scope_type)
    SELECT gen_random_uuid(), _holder, _scope, _role,
           (SELECT above_id FROM reference.nearest WHERE scope_id = _scope AND above_type = 'project'),
           CASE WHEN NOT _is_owner THEN world.expiry() END, h.kind = 'account', _is_owner, s.kind
    FROM world.slots h, world.slots s WHERE h.id = _holder AND s.id = _scope;
END;

CREATE FUNCTION world.insert_shared_grant(_scope uuid, _audience text, _members_of uuid, _holding uuid)
RETURNS void LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO grants (id, holder_id, scope_id, role_id, project_id, expiration_time, is_account, scope_type,
                        audience, members_of, holding_id)
    SELECT gen_random_uuid(), md5(concat(_audience = 'members', _members_of, _holding))::uuid, _scope,
           world.role_for(_scope),
           (SELECT above_id FROM reference.nearest WHERE scope_id = _scope AND above_type = 'project'),
           world.expiry(), false, s.kind, _audience, _members_of, _holding
    FROM world.slots s WHERE s.id = _scope;
END;

CREATE FUNCTION world.insert_role(_kind text, _owner uuid, _scope_type text) RETURNS void LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO roles (id, kind, owner_id, scope_type, name)
    VALUES (gen_random_uuid(), _kind, _owner, _scope_type, _scope_type || world.one_of(1, 2));
END;

SELECT world.define('change_rows', name, body) FROM (VALUES
('create_user', $$
    INSERT INTO users (id, username) SELECT id, world.name(id) FROM world.vacancy('user') id $$),
('set_user_flags', $$
    UPDATE users SET is_active = random() < 0.8, is_staff = random() < 0.15, is_support = random() < 0.3
    WHERE id = (SELECT world.pick('user')) $$),
('remove_user', $$ DELETE FROM users WHERE id = (SELECT world.pick('user')) $$),
('create_customer', $$
    PERFORM world.insert_scope('customer', CASE WHEN (SELECT count(*) FROM scopes) > 1
                                                THEN world.pick('customer') END) $$),
('create_account', $$ PERFORM world.insert_scope('account', world.pick('customer', 'account')) $$),
('create_project', $$ PERFORM world.insert_scope('project', world.pick('customer')) $$),
('create_provider', $$ PERFORM world.insert_scope('service_provider', world.pick('customer')) $$),
('create_offering', $$ PERFORM world.insert_scope('offering', world.pick('customer', 'service_provider')) $$),
('create_resource', $$ PERFORM world.insert_scope('resource', world.pick('project')) $$),
('create_resource_project', $$ PERFORM world.insert_scope('resource_project', world.pick('resource')) $$),
('create_folder', $$ PERFORM world.insert_scope('folder', world.pick('project', 'resource', 'folder')) $$),
('create_call', $$ PERFORM world.insert_scope('call', world.pick('customer')) $$),
('create_proposal', $$ PERFORM world.insert_scope('proposal', world.pick('call')) $$),
('erase_scope', $$
    target := world.pick('offering', 'proposal');
    DELETE FROM grants WHERE scope_id = target;
    DELETE FROM scopes WHERE id = target $$),
('move_project', $$
    UPDATE scopes SET parent_id = world.pick('customer') WHERE id = (SELECT world.pick('project')) $$),
('move_offering', $$
    UPDATE scopes SET parent_id = world.pick('customer', 'service_provider')
    WHERE id = (SELECT world.pick('offering')) $$),
('remove_or_recover_project', $$
    UPDATE scopes SET is_removed = random() < 0.3 WHERE id = (SELECT world.pick('project')) $$),
('edit_resource', $$
    UPDATE scopes SET offering_id = CASE WHEN random() < 0.8 THEN world.pick('offering') END,
                      created_by = world.pick('user')
    WHERE id = (SELECT world.pick('resource')) $$),
('set_external_key', $$
    UPDATE scopes SET external_key = CASE WHEN random() < 0.7 THEN (
        SELECT min(w.key) FROM world.slots w
        WHERE w.kind = 'resource' AND NOT EXISTS (SELECT FROM scopes s WHERE s.external_key = w.key::text)) END
    WHERE id = (SELECT world.pick('resource')) $$),
('define_permission', $$
    -- As the function does. An old snapshot would otherwise see a dropped permission beside its successor.
    PERFORM FROM permissions WHERE name::text LIKE 'DOC.NEW_' FOR KEY SHARE;
    INSERT INTO permissions (name, side) VALUES (('DOC.NEW' || world.one_of(1, 2))::permission, world.side())
    ON CONFLICT (name) DO UPDATE SET side = excluded.side $$),
('qualify_permission', $$
    UPDATE permissions SET inherits = random() < 0.7, needs_active = random() < 0.5
    WHERE name::text = (SELECT 'DOC.' || world.one_of('READ'::text, 'METER', 'AUDIT')) $$),
('set_private', $$
    UPDATE scopes SET is_private = nullif(random() < 0.6, false)
    WHERE id = (SELECT world.pick('project', 'resource', 'folder', 'offering', 'account')) $$),
('set_activity', $$
    UPDATE scopes SET blocked = random() < 0.1, archived = random() < 0.1, grace_period_days = world.one_of(NULL, 3)
    WHERE id = (SELECT world.pick('customer'));
    UPDATE scopes SET is_suspended = random() < 0.2, end_date = current_date + world.one_of(NULL, -2, 0, 2),
                      grace_period_days = world.one_of(NULL, NULL, 0, 3)
    WHERE id = (SELECT world.pick('project')) $$),
('allow_public', $$
    INSERT INTO settings VALUES (world.one_of(world.pick('customer'), repeat('0', 32)::uuid), 'allow_public',
                                 (random() < 0.7)::text)
    ON CONFLICT (customer_id, name) DO UPDATE SET value = excluded.value $$),
('add_public', $$
    PERFORM world.insert_shared_grant(world.grantable_scope(), world.one_of('anyone'::text, 'users'), NULL, NULL) $$),
('add_members', $$
    g := world.grant();
    PERFORM world.insert_shared_grant(world.one_of(world.grantable_scope(), world.pick('account')), 'members',
                                      g.scope_id, world.one_of(NULL, g.role_id)) $$),
('include_roles', $$
    UPDATE roles SET included_ids = CASE WHEN random() < 0.8 THEN ARRAY[world.role(), world.role()] END
    WHERE id = (SELECT world.role()) $$),
('drop_permission', $$ DELETE FROM permissions WHERE name::text = (SELECT 'DOC.NEW' || world.one_of(1, 2)) $$),
('create_role', $$
    PERFORM world.insert_role('system', NULL, world.one_of('project'::text, 'resource', 'folder',
        'resource_project', 'service_provider', 'account')) $$),
('create_project_role', $$ PERFORM world.insert_role('project', world.pick('project'), 'project') $$),
('add_rule', $$
    target := world.role();
    INSERT INTO role_rules (role_id, position, pattern, effect)
    VALUES (target, nextval('world.positions'), world.pattern()::permission_pattern, world.effect()) $$),
('update_rule', $$
    UPDATE role_rules SET effect = world.effect()
    WHERE (role_id, pattern) = (SELECT role_id, pattern FROM world.rule()) $$),
('reorder_rules', $$
    UPDATE role_rules SET position = -nextval('world.positions')
    WHERE (role_id, pattern) = (SELECT role_id, pattern FROM world.rule()) $$),
('delete_rule', $$
    DELETE FROM role_rules WHERE (role_id, pattern) = (SELECT role_id, pattern FROM world.rule()) $$),
('set_role_active', $$ UPDATE roles SET is_active = random() < 0.7 WHERE id = (SELECT world.role()) $$),
('add_user', $$
    target := world.grantable_scope();
    PERFORM world.insert_grant(world.pick('user'), target, world.role_for(target)) $$),
('join_account', $$
    target := world.pick('account');
    PERFORM world.insert_grant(world.pick('user'), target, world.role_for(target)) $$),
('add_account', $$
    target := world.grantable_scope();
    PERFORM world.insert_grant(world.pick('account'), target, world.role_for(target)) $$),
('transfer_ownership', $$
    target := world.pick('project');
    UPDATE grants SET is_owner = false WHERE scope_id = target AND is_owner;
    PERFORM world.insert_grant(world.pick('user', 'account'), target,
                               (SELECT id FROM roles WHERE name = 'PROJECT.ADMIN'), true) $$),
('update_grant', $$
    UPDATE grants SET expiration_time = world.expiry() WHERE id = (SELECT id FROM world.grant()) $$),
('change_role', $$
    UPDATE grants SET role_id = world.role_for(scope_id), is_owner = false
    WHERE id = (SELECT id FROM world.grant()) $$),
('change_holder', $$
    UPDATE grants SET holder_id = world.pick('user')
    WHERE id = (SELECT id FROM world.grant(false)) AND audience IS NULL $$),
('revoke_grant', $$
    UPDATE grants SET revoked_at = statement_timestamp() WHERE id = (SELECT id FROM world.grant()) $$),
('delete_grant', $$ DELETE FROM grants WHERE id = (SELECT id FROM world.grant()) $$),
('set_project_role', $$
    g := world.grant(random() < 0.4, world.one_of('project'::text, 'project', 'project', 'resource'));
    INSERT INTO project_role_holders (holder_id, project_id, role_id, is_account)
    VALUES (g.holder_id, g.project_id, world.project_role(g.project_id), g.is_account)
    ON CONFLICT (holder_id, project_id) DO UPDATE SET role_id = excluded.role_id $$),
('clear_project_role', $$ DELETE FROM project_role_holders WHERE holder_id = (SELECT world.pick('user')) $$),
('set_account_role', $$
    UPDATE scopes SET account_role_id = CASE WHEN random() < 0.4 THEN world.role() END
    WHERE id = (SELECT world.pick('account')) $$)
) changes (name, body);

CREATE SEQUENCE world.positions START 1000;
RESET search_path;
