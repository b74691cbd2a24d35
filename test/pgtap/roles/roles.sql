BEGIN;
\ir ../roles.psql
SELECT no_plan();

SELECT create_customer('Labs', 'acme'), create_offering('globex', 'Cloud'), create_offering('globex', 'Disk', shared => false);
SELECT create_project('acme/labs', 'Fusion'), create_resource('acme/web', 'Box', 'globex/cloud');

-- Who defines what
SELECT refused('alice', $$SELECT create_role('Auditor', 'project')$$, '42501 staff', 'a system role takes staff');
SELECT refused('bob', $$SELECT create_role('Auditor', 'project', NULL, 'acme')$$, '42501 ROLE.MANAGE', 'a customer''s ROLE.MANAGE');
SELECT refused('alice', $$SELECT create_role('Op', 'resource', NULL, 'globex/cloud')$$, '42501 OFFERING.UPDATE', 'an offering''s OFFERING.UPDATE');
SELECT passes('alice@jwt', $$SELECT create_role(' Auditor ', 'project', '{*.LIST}', 'acme', 'Looks')$$, 'a customer''s own role');
SELECT passes('gina', $$SELECT create_role('Op', 'resource', '{RESOURCE.LIST}', 'globex/cloud'),
                               create_role('op', 'resource', '{RESOURCE.LIST}', 'globex/disk'),
                               create_role('Secret', 'project', '{PROJECT.LIST}', 'globex')$$, 'names repeat across offerings');
SELECT is((last_event('role_definition_created')).initiated_by, 'Gina (gina)', 'creation is recorded');
SELECT refused('gina', 'SELECT ' || call, code, call) FROM (VALUES
    ($$create_role('SECRET', 'project', NULL, 'globex')$$, '23505 already exists'),
    ($$create_role('project.admin', 'resource', NULL, 'globex')$$, '23505 reserved'),
    ($$create_role(' ', 'project', NULL, 'globex')$$, '22023'),
    ($$create_role(repeat('x', 501), 'project', NULL, 'globex')$$, '54000'),
    ($$create_role(gen_random_uuid()::text, 'project', NULL, 'globex')$$, '22023 uuid'),
    ($$create_role('X', 'planet', NULL, 'globex')$$, '42704 planet'),
    ($$create_role('X', NULL, NULL, 'globex')$$, '22023'),
    ($$create_role('X', 'project', '{NULL}', 'globex')$$, '22023'),
    ($$create_role('X', 'project', '{NO.SUCH}', 'globex')$$, '42704 NO.SUCH'),
    ($$create_role('X', 'project', '{"a b"}', 'globex')$$, '22P02'),
    ($$create_role('X', 'project', NULL, 'globex/lab')$$, '22023'),
    ($$create_role('X', 'project', NULL, 'globex/cloud')$$, '23514'),
    ($$update_role('Secret', 'PROJECT.MEMBER')$$, '23505 reserved'),
    ($$set_role_active('Secret', NULL)$$, '22023'),
    ($$delete_role('op')$$, '22023 ambiguous')) t (call, code);
SELECT refused('gina@jwt', $$SELECT create_role('X', 'project', NULL, 'globex', id => gen_random_uuid())$$, '42501', 'choosing an id');
SELECT refused('system', $$SELECT create_role('PROJECT.ADMIN', 'project')$$, '23505', 'a system name is unique for its type');
SELECT create_role('CUSTOMER.MANAGER', 'project', '{PROJECT.LIST}');
SELECT passes('alice', $$SELECT add_user('acme', 'olga', 'customer.manager'), add_user('acme/web', 'olga', 'customer.manager')$$,
              'but may repeat for another, and the scope''s type picks');

-- Who sees what
SELECT is(answer(who, $$SELECT name FROM roles WHERE kind <> 'system'$$), names, 'roles seen by ' || who) FROM (VALUES
    ('alice', 'Auditor Op'), ('carol@login', 'Auditor Op'), ('hank@jwt', 'Op Secret'), ('gina', 'Op Secret op'),
    ('nora', 'Op'), ('sue', 'Auditor Op Secret op'), ('@jwt', '')) t (who, names);
SELECT is(answer('@jwt', 'SELECT name FROM roles'), '', 'anonymous sees no system role either');
SELECT is(answer('alice', $$SELECT pattern FROM role_rules WHERE role_id = rid('Secret')::uuid$$), '', 'rules follow their role');
SELECT is(answer('alice', 'SELECT scope_path(scope_id) FROM role_availability'), 'acme globex/cloud', 'availability follows the scope');
SELECT refused('alice@jwt', $$SELECT add_permission(rid('Secret'), 'ORDER.LIST')$$, '42704', 'a hidden role is unknown by id');
SELECT refused('alice@jwt', $$SELECT add_user('acme/web', 'olga', rid('Secret'))$$, '42704', 'also when granting');
SELECT refused('alice', $$SELECT delete_role('Secret')$$, '42704', 'and by name');
SELECT refused('alice', $$SELECT delete_role(rid('Secret'))$$, '42501', 'the application level is told that it may not');
SELECT refused('bob@jwt', $$SELECT delete_role('Auditor')$$, '42501 ROLE.MANAGE', 'a visible role is refused');

-- Availability
SELECT passes('alice', $$SELECT add_user('acme/labs/fusion', 'nora', 'Auditor')$$, 'a role is usable under its customer');
SELECT refused('gina', $$SELECT add_user('globex/lab', 'nora', 'Auditor')$$, '42704', 'unknown by name outside it');
SELECT refused('system', $$SELECT add_user('globex/lab', 'nora', rid('Auditor'))$$, '23514 not available', 'and invalid by id');
SELECT passes('alice', $$SELECT add_user('acme/web/box', 'nora', 'Op')$$, 'an offering role on the offering''s resource');
SELECT refused('system', $$SELECT add_user('acme/web/box', 'pete', rid('op'))$$, '23514 not available', 'not another offering''s');
SELECT refused('alice', $$SELECT add_availability('Auditor', 'globex')$$, '42501', 'adding takes the right at the target');
SELECT refused('gina', $$SELECT add_availability(rid('Auditor'), 'globex')$$, '42501', 'and the right to edit');
SELECT refused('gina', $$SELECT add_availability(rid('Op'), 'globex')$$, '23514', 'an offering role stays with offerings');
SELECT refused('alice', $$SELECT add_availability('Auditor', 'acme')$$, '23505', 'a row appears once');
SELECT refused('alice', $$SELECT remove_availability('Auditor', 'acme')$$, '23514 last', 'the last row stays');
SELECT refused('alice', $$SELECT remove_availability('Auditor', 'acme/labs')$$, '42704', 'a row must exist to go');
SELECT passes('alice', $$SELECT add_availability('Auditor', 'acme/labs'), add_user('acme/web', 'nora', 'Auditor'),
    invite('acme/web', 'Auditor', 'x@example.com'), remove_availability('Auditor', 'acme')$$, 'moving a role down');
SELECT is(held('acme/web', 'nora') || '|' || held('acme/labs/fusion', 'nora'), '|Auditor', 'revokes only what the row alone covered');
SELECT is(answer('system', 'SELECT state FROM invitations'), 'canceled', 'and cancels its invitations');
SELECT create_role('Guest', 'project', '{PROJECT.LIST}'), add_user('acme/web', 'pete', 'Guest'), add_availability('Guest', 'globex');
SELECT refused('system', $$SELECT add_user('acme/web', 'quinn', rid('Guest'))$$, '23514', 'a first row confines a system role');
SELECT is(answer('bob@jwt', $$SELECT delete_user('acme/web', 'pete', 'Guest')$$), 'true', 'an older grant can still be named');

-- Disabling and deleting
SELECT passes('alice', $$SELECT update_role('Auditor', 'Reviewer'), set_role_active('Reviewer', false)$$, 'renaming and disabling');
SELECT is((last_event('role_definition_updated')).new_values, '{"is_active": false}', 'is recorded');
SELECT refused('system', $$SELECT add_user('acme/labs/fusion', 'pete', 'Reviewer')$$, '23514 disabled', 'no new grants');
SELECT ok(has_permission('nora', 'PROJECT.LIST', 'acme/labs/fusion'), 'its holders keep it');
SELECT refused('alice', $$SELECT delete_role('Reviewer')$$, '55000', 'a live grant keeps a role');
SELECT update_user('acme/labs/fusion', 'nora', 'Reviewer', statement_timestamp());
SELECT set_role_active('Reviewer', true), create_account('acme/labs', 'Crew', 'Reviewer');
SELECT refused('alice', $$SELECT delete_role('Reviewer')$$, '55000', 'so does an account');
SELECT set_account_role('acme/labs/crew', NULL), invite('acme/labs/fusion', 'Reviewer', 'y@example.com');
SELECT refused('alice', $$SELECT delete_role('Reviewer')$$, '55000', 'and an open invitation');
SELECT cancel_invitation(id) FROM invitations WHERE state = 'pending';
SELECT passes('alice', $$SELECT delete_role('Reviewer')$$, 'a lapsed grant does not');
SELECT is((last_event('role_revoked')).reason, 'Automatic expiration', 'it is revoked on the way');
SELECT is((last_event('role_definition_deleted')).old_values #>> '{rules,0,pattern}', '*.LIST', 'the event keeps the rules');
SELECT refused('sam', $$SELECT delete_role('CALL.REVIEWER')$$, '23514 shipped', 'a shipped role stays');
SELECT refused('sam', $$SELECT update_role('CALL.REVIEWER', 'Judge')$$, '23514 shipped', 'and keeps its name');

-- Cascades
SELECT create_customer('Brief', 'acme');
SELECT create_role('Only', 'project', NULL, 'acme/brief'), create_role('Shared', 'project', NULL, 'acme/brief'),
       create_role('Local', 'project'), create_role('Cap', 'account');
SELECT add_availability('Shared', 'globex'), add_user('globex/lab', 'pete', 'Local'), create_account('globex', 'Capped', 'Cap');
SELECT add_availability(r, 'acme/brief') FROM unnest('{Local,Cap,PROJECT.CONTRIBUTOR}'::text[]) r;
SELECT delete_customer('acme/brief');
SELECT is(answer('system', $$SELECT name FROM roles WHERE name IN ('Only', 'Shared', 'Local', 'Cap')$$), 'Cap Shared',
          'a role goes with its last row, unless it is a ceiling elsewhere');
SELECT is(held('globex/lab', 'pete'), '', 'and its grants go with it');
SELECT passes('gina', $$SELECT add_permission('Shared', 'PROJECT.LIST')$$, 'one with other rows is handed to one of them');
SELECT refused('system', $$SELECT add_user('acme/web', 'pete', rid('PROJECT.CONTRIBUTOR'))$$, '23514', 'a shipped role does not open to everyone');

-- A blocked customer
SELECT set_customer_flags('globex', blocked => true);
SELECT refused('system', 'SELECT ' || call, '55000 blocked', call) FROM (VALUES
    ($$create_role('X', 'project', NULL, 'globex')$$), ($$add_permission('Secret', 'ORDER.LIST')$$),
    ($$update_role('Secret', 'Y')$$), ($$delete_role('Secret')$$), ($$add_availability('Secret', 'acme')$$)) t (call);
SELECT passes('gina', $$SELECT remove_permission('Secret', 'PROJECT.LIST'), set_role_active('Secret', false)$$, 'taking away works');
SELECT refused('gina', $$SELECT set_role_active('Secret', true)$$, '55000', 'enabling does not');

-- Direct writes
SELECT passes('@admin', $$INSERT INTO roles (name, scope_type, owner_id) VALUES ('Direct', 'project', sid('acme'));
    UPDATE roles SET description = 'd', is_active = false WHERE name = 'Direct';
    INSERT INTO role_availability VALUES (rid('Direct')::uuid, sid('acme/labs'))$$, 'admin writes roles directly');
SELECT is(answer('system', $$SELECT (kind, description, is_active) FROM roles WHERE name = 'Direct'$$), '(customer,d,f)', 'as the functions would');
SELECT refused('@admin', $$DELETE FROM role_availability WHERE role_id = rid('Direct')::uuid$$, '23514 last', 'the last row still stays');
SELECT refused('@admin', $$UPDATE roles SET scope_type = 'customer' WHERE name = 'Direct'$$, '23514', 'the scope type is fixed');
SELECT refused('@admin', $$DELETE FROM roles WHERE name = 'PROJECT.MEMBER'$$, '23514', 'a shipped role still stays');

SELECT * FROM finish();
ROLLBACK;
