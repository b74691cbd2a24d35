BEGIN;
\ir ../roles.psql
SELECT no_plan();

-- The round trip, with its events
SELECT passes('bob', $$SELECT add_user('acme/web', 'nora')$$, 'an admin adds a member');
SELECT is(held('acme/web', 'nora'), 'PROJECT.MEMBER', 'the default role is MEMBER');
SELECT is((SELECT (e.reason, e.initiated_by, e.user_id, e.project_id, e.new_values ->> 'created_by')::text FROM last_event('role_granted') e),
          ('Manual role assignment via API', 'Bob (bob)', uid('nora'), sid('acme/web'), uid('bob'))::text, 'the grant is recorded');
SELECT is(answer('bob', $$SELECT update_user('acme/web', 'nora', 'project.member', '2999-01-01Z')$$), 'true', 'the expiry is set');
SELECT is((SELECT (e.reason, e.old_values ->> 'expiration_time', left(e.new_values ->> 'expiration_time', 4))::text FROM last_event('role_updated') e),
          '("Manual role update via API",,2999)', 'with old and new values');
SELECT passes('bob', $$SELECT change_role('acme/web', 'nora', 'PROJECT.MEMBER', 'PROJECT.MANAGER')$$, 'the role is changed');
SELECT is(answer('system', $$SELECT (role_name, expiration_time = '2999-01-01Z') FROM user_roles WHERE user_id = uid('nora') AND is_active$$),
          '(PROJECT.MANAGER,t)', 'in one step, keeping the expiry');
SELECT is(answer('bob', $$SELECT delete_user('acme/web', 'nora', 'PROJECT.MANAGER')$$), 'true', 'the member is removed');
SELECT is((last_event('role_revoked')).reason, 'Manual role removal via API', 'which is recorded');
SELECT is(answer('bob', $$SELECT (delete_user('acme/web', 'nora', 'PROJECT.MANAGER'), update_user('acme/web', 'nora', 'PROJECT.MANAGER'))$$),
          '(f,f)', 'then there is no such grant');
SELECT is(answer('bob', $$SELECT (is_active, revoked_by = uid('bob')) FROM user_roles WHERE user_id = uid('nora')$$), '(f,t) (f,t)', 'revoked grants are kept');
SELECT add_user('acme/web', 'nora', expiration_time => 'infinity');
SELECT is((SELECT (e.reason, e.new_values -> 'expiration_time')::text FROM last_event('role_granted') e),
          '("System-initiated role assignment",null)', 'System''s reason; infinity is no expiry');
SELECT update_user('acme/web', 'nora', 'PROJECT.MEMBER', statement_timestamp(), 'Contract ends');
SELECT is((last_event('role_updated')).reason, 'Contract ends', 'an explicit reason wins');
SELECT is(held('acme/web', 'nora'), '', 'a grant lapses with no sweep');
SELECT passes('bob', $$SELECT add_user('acme/web', 'nora', expiration_time => statement_timestamp())$$, 'and can be given again');
SELECT is((last_event('role_revoked')).reason, 'Automatic expiration', 'the lapsed one is revoked');
SELECT is(answer('bob', $$SELECT update_user('acme/web', 'nora', 'PROJECT.MEMBER')$$), 'false', 'a lapsed grant cannot be extended');

-- Consistency binds System too
SELECT set_user_active('quinn', false), create_resource('acme/web', 'Box'), create_role('Op', 'resource', '{RESOURCE.LIST}');
SELECT refused('system', 'SELECT ' || call, code, call) FROM (VALUES
    ($$add_user('acme/web', 'carol')$$, '23505 carol'),
    ($$add_user('acme/web', 'nora', 'CUSTOMER.OWNER')$$, '23514 CUSTOMER.OWNER'),
    ($$add_user('acme/web', 'nora', 'Nope')$$, '42704 Nope'),
    ($$add_user('acme/web', 'nora', NULL, now() - interval '1 day')$$, '22023 past'),
    ($$add_user('acme/web', 'quinn')$$, '55000 deactivated'),
    ($$add_user('acme/web', gen_random_uuid())$$, '42704'),
    ($$add_user(gen_random_uuid(), 'nora')$$, '42704'),
    ($$add_user(NULL, 'nora')$$, '22023'),
    ($$add_user('acme/web', NULL)$$, '22023'),
    ($$add_user(create_scope('call', 'acme', 'Open'), 'nora')$$, '22023 role'),
    ($$add_user('acme', 'nora', 'CUSTOMER.SUPPORT', project_role => 'x')$$, '22023'),
    ($$update_user('acme/web', 'carol', 'PROJECT.MEMBER', '-infinity')$$, '22023 past'),
    ($$delete_user('acme/web', 'carol', NULL)$$, '22023'),
    ($$delete_user('acme/web', NULL, 'PROJECT.MEMBER')$$, '22023'),
    ($$delete_user('acme/web', 'carol', 'Nope')$$, '42704'),
    ($$change_role('acme/web', 'carol', 'PROJECT.MEMBER', NULL)$$, '22023'),
    ($$change_role('acme/web', 'carol', 'PROJECT.MEMBER', 'PROJECT.MEMBER')$$, '23505'),
    ($$change_role('acme/web', 'carol', 'PROJECT.MEMBER', 'Op')$$, '23514'),
    ($$change_role('acme/web', 'carol', 'PROJECT.MANAGER', 'PROJECT.ADMIN')$$, '42704')) t (call, code);
SELECT set_state_ok('acme/web/box'), terminate('acme/web/box'), set_state('acme/web/box', 'terminated');
SELECT refused('system', $$SELECT add_user('acme/web/box', 'nora', 'Op')$$, '55000 terminated', 'no grant on a terminated scope');

SELECT add_user('acme/web', 'pete', 'PROJECT.MANAGER', '2999-01-01Z');
CREATE FUNCTION only_takes_away(why text) RETURNS SETOF text LANGUAGE sql AS $f$
    SELECT refused('system', 'SELECT ' || call, '55000 ' || why, why || ': ' || call) FROM (VALUES
        ($$add_user('acme/web', 'nora')$$), ($$update_user('acme/web', 'pete', 'PROJECT.MANAGER')$$),
        ($$change_role('acme/web', 'carol', 'PROJECT.MEMBER', 'PROJECT.MANAGER')$$), ($$promote('acme/web', 'carol')$$)) t (call)
    UNION ALL
    SELECT refused('bob', $$SELECT update_user('acme/web', 'pete', 'PROJECT.MANAGER', '2998-01-01Z'),
        change_role('acme/web', 'pete', 'PROJECT.MANAGER', 'PROJECT.MEMBER'),
        1 / (NOT delete_user('acme/web', 'pete', 'PROJECT.MEMBER'))::integer$$, '22012',
        why || ': shortening, demoting and removing all work, and are undone by the division')
$f$;
SELECT suspend_project('acme/web');
SELECT only_takes_away('suspended');
SELECT activate_project('acme/web'), set_customer_flags('acme', blocked => true);
SELECT only_takes_away('blocked');
SELECT set_customer_flags('acme', blocked => false);

SELECT set_setting('same_customer_members', 'true', 'acme'), create_account('acme', 'Crew');
SELECT refused('system', $$SELECT add_user('acme/data', 'carol')$$, '23514 not a member', 'same_customer_members keeps outsiders out');
SELECT passes('alice', $$SELECT add_user('acme/crew', 'carol'), add_user('acme/data', 'carol'),
    add_user('acme', 'olga', 'CUSTOMER.SUPPORT'), add_user('acme/data', 'olga')$$, 'until they join the customer or an account');
SELECT passes('gina', $$SELECT add_user('globex/lab', 'carol')$$, 'other customers are unaffected');
SELECT set_setting('same_customer_members', 'false', 'acme');

SELECT create_service_account('acme/web', 'robot');
SELECT refused('system', $$SELECT add_user('acme/data', u.id) FROM tenure_private.users u WHERE u.service_scope_id IS NOT NULL$$,
               '23514 service account', 'a service account stays where it belongs');

-- Invitations instead
SELECT passes('bob@jwt', $$SELECT add_user('acme/web', uid('hank'))$$, 'adding a user whom one cannot see');
SELECT is(held('acme/web', 'hank') || answer('hank', 'SELECT state FROM invitations'), 'pending', 'invites them');
SELECT passes('alice@login', $$SELECT add_user('acme/web', 'dave')$$, 'adding one in view');
SELECT is(held('acme/web', 'dave'), 'PROJECT.MEMBER', 'grants at once');
SELECT set_setting('project_invite_required', 'true', 'acme');
SELECT answer('bob', $$SELECT add_user('acme/web', 'nora')$$) AS returned \gset
SELECT is(answer('nora', 'SELECT id FROM invitations'), :'returned', 'with project_invite_required the result is an invitation');
SELECT add_account('acme/web', 'acme/crew');
SELECT is(held('acme/web', 'nora') || held('acme/web', 'acme/crew'), '', 'and no grant, for users and accounts');
SELECT passes('bob', $$SELECT add_user('acme/web', u.id, 'PROJECT.CONTRIBUTOR') FROM users u WHERE u.username LIKE '%robot%'$$, 'a service account');
SELECT is(answer('system', $$SELECT count(*) FROM user_roles WHERE role_name = 'PROJECT.CONTRIBUTOR' AND is_active$$), '1', 'is not asked');

-- The relation
SELECT is(answer(who, 'SELECT DISTINCT scope_path(scope_id) FROM user_roles'), paths, 'teams seen by ' || who) FROM (VALUES
    ('mia@login', 'acme/web'), ('hank@jwt', 'globex/lab'), ('gina', 'globex globex/lab'), ('nora', ''), ('@jwt', '')) t (who, paths);
SELECT refused('@admin', $$INSERT INTO user_roles (scope_id, user_id) VALUES (sid('acme/web'), uid('olga'))$$, '55000 invitation',
               'a direct insert neither invites nor does without');
SELECT reset_setting('project_invite_required', 'acme'), reset_setting('project_invite_required');
SELECT passes('@admin', $$INSERT INTO user_roles (scope_id, user_id, role_name) VALUES (sid('acme/web'), uid('olga'), 'PROJECT.MEMBER');
    UPDATE user_roles SET role_id = rid('PROJECT.MANAGER')::uuid, expiration_time = '2999-01-01Z'
    WHERE user_id = uid('olga') AND scope_id = sid('acme/web')$$, 'admin inserts and updates directly');
SELECT is(answer('system', $$SELECT (role_name, expiration_time IS NULL) FROM user_roles
                             WHERE user_id = uid('olga') AND scope_id = sid('acme/web') AND is_active$$), '(PROJECT.MANAGER,f)', 'with the same results');
SELECT passes('@admin', $$UPDATE user_roles SET is_active = false WHERE user_id = uid('olga');
    DELETE FROM user_roles WHERE user_id = uid('mia')$$, 'and ends grants either way');
SELECT is(answer('system', $$SELECT DISTINCT is_active FROM user_roles WHERE user_id IN (uid('olga'), uid('mia'))$$), 'false', 'which revokes them');
SELECT refused('@admin', statement, code, statement) FROM (VALUES
    ($$INSERT INTO user_roles (scope_id, user_id, role_id) VALUES (sid('acme'), uid('nora'), rid('PROJECT.ADMIN')::uuid)$$, '23514'),
    ($$INSERT INTO user_roles (scope_id, user_id, is_owner) VALUES (sid('acme/web'), uid('nora'), true)$$, '23514 is_owner'),
    ($$UPDATE user_roles SET user_id = uid('nora') WHERE user_id = uid('carol')$$, '23514 user_id'),
    ($$UPDATE user_roles SET is_active = true WHERE user_id = uid('mia')$$, '55000'),
    ($$UPDATE user_roles SET expiration_time = '2999-01-01Z' WHERE is_owner$$, '23514 owns'),
    ($$UPDATE user_roles SET is_active = false WHERE is_owner$$, '23514 owns'),
    ($$UPDATE user_roles SET role_id = rid('CUSTOMER.SUPPORT')::uuid WHERE user_id = uid('alice')$$, '23514 last'),
    ($$DELETE FROM user_roles WHERE user_id = uid('alice')$$, '23514 last')) t (statement, code);
SELECT refused('sam', $$DELETE FROM user_roles$$, '42501', 'only admin writes');

SELECT * FROM finish();
ROLLBACK;
