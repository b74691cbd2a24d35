BEGIN;
SELECT no_plan();
\ir ../fixture.psql

SELECT tenure.define_scope_type('folder', '{project,folder}');
SELECT tenure.create_role('READER', 'folder', '{PROJECT.LIST}'), tenure.create_role('AUDITOR', 'project', '{PROJECT.LIST}', 'acme');
SELECT tenure.create_role('MOVER', 'customer', '{PROJECT.CREATE,PROJECT.DELETE,PROJECT.LIST}');
SELECT tenure.create_scope('folder', 'acme/web', 'Docs') AS docs, tenure.create_account('acme', 'Ops') AS ops, sid('acme/web') AS web \gset
SELECT tenure.add_user(:'docs', 'nora', 'READER'), tenure.add_user('acme/web', 'dave', 'AUDITOR');
SELECT tenure.add_account('acme/web', :'ops', 'PROJECT.MEMBER'), tenure.create_service_account('acme', 'sync') AS robot \gset
SELECT tenure.add_user('acme/web', :'robot', 'PROJECT.MEMBER');
SELECT tenure.invite('acme/web', email => 'a@example.com'), tenure.invite('acme/web', 'AUDITOR', 'b@example.com');
SELECT tenure.invite('acme/web', 'PROJECT.MANAGER', account => :'ops');
CREATE VIEW holders AS
SELECT coalesce(u.username, 'an account') AS holder
FROM tenure_private.grants g LEFT JOIN tenure_private.users u ON u.id = g.holder_id
WHERE g.project_id = :'web' AND g.revoked_at IS NULL;
SAVEPOINT fresh;

-- Projects
CALL become('alice');
SELECT throws_ok($$SELECT tenure.move_project('acme/web', 'globex')$$, '42501', NULL, 'it takes PROJECT.CREATE at the target');
CALL become('gina');
SELECT throws_ok($$SELECT tenure.move_project('acme/web', 'globex')$$, '42501', NULL, 'and rights at the source');
CALL become('alice', 'jwt');
SELECT throws_ok($$SELECT tenure.move_project('acme/web', sid('globex'))$$, '42704', NULL, 'a hidden target is unknown');
CALL become();
SELECT throws_ok(format('SELECT tenure.move_project(%s)', arguments), state, NULL, arguments) FROM (VALUES
    ($$'acme/web', NULL$$, '22023'), ($$NULL, 'globex'$$, '22023'), ($$'acme/web', 'globex', NULL$$, '22023'),
    ($$'acme/ops', 'globex'$$, '22023'), ($$'acme/web', 'globex/lab'$$, '23514')) t (arguments, state);
SELECT tenure.move_project('acme/web', 'acme');
SELECT is(count(*), 6::bigint, 'staying where it is revokes nothing') FROM holders;

SELECT tenure.add_user(c, 'sue', 'MOVER') FROM unnest('{acme,globex}'::text[]) c;
CALL become('sue');
SELECT throws_ok($$SELECT tenure.move_project('acme/web', 'globex', true)$$, '42501', NULL, 'preserving cannot escalate');
SELECT throws_ok($$SELECT tenure.move_project('acme/web', 'globex')$$, '42501', NULL, 'nor can handing it to another owner');
CALL become();
SELECT tenure.add_user('globex', 'alice', 'MOVER');
CALL become('alice');
SELECT tenure.move_project('acme/web', 'globex');
CALL become();
SELECT is(tenure.scope_path(:'docs'), 'globex/web/docs');
SELECT is_empty('TABLE holders', 'grants at and below it are revoked, the owner''s too');
SELECT is_empty($$SELECT 1 FROM tenure.invitations WHERE state <> 'canceled'$$, 'and invitations cancelled');
SELECT results_eq($$SELECT DISTINCT reason FROM tenure.events WHERE event_type = 'role_revoked'$$, ARRAY['Project moved to different customer']);
SELECT ok(tenure.has_permission('gina', 'PROJECT.UPDATE', :'web') AND NOT tenure.has_permission('alice', 'PROJECT.UPDATE', :'web'),
          'inherited access changes hands');

ROLLBACK TO fresh;
SELECT tenure.add_user('globex', 'alice', 'CUSTOMER.OWNER');
CALL become('alice', 'login');
SELECT tenure.move_project(sid('acme/web'), sid('globex'), true);
CALL become();
SELECT bag_eq('TABLE holders', ARRAY['bob', 'carol', 'nora'], 'preserved, but for the old customer''s accounts, service accounts and roles');
SELECT results_eq($$SELECT email FROM tenure.invitations WHERE state = 'pending'$$, ARRAY['a@example.com'], 'invitations likewise');

ROLLBACK TO fresh;
SELECT tenure.add_user('globex', 'bob', 'MOVER'), tenure.add_user('acme', 'bob', 'MOVER');
CALL become('bob');
SELECT throws_ok($$SELECT tenure.move_project('acme/web', 'globex', true)$$, '42501', NULL, 'a preserved grant cannot vouch for itself');

ROLLBACK TO fresh;
SELECT tenure.create_project('globex', 'WEB');
SELECT throws_ok($$SELECT tenure.move_project('acme/web', 'globex')$$, '23505', NULL, 'the name must be free');
SELECT tenure.update_project('globex/web', name => 'Renamed');
SELECT tenure.set_quota('globex', 'projects', 2);
SELECT throws_ok($$SELECT tenure.move_project('acme/web', 'globex')$$, '23514', NULL, 'the quota must allow it');
SELECT tenure.set_quota('globex', 'projects', 3);
SELECT tenure.move_project('acme/web', 'globex');
SELECT is(tenure.scope_path(:'web'), 'globex/web-2', 'a taken slug gets a suffix');
SELECT tenure.delete_project('acme/data');
SELECT throws_ok($$SELECT tenure.move_project('acme/data', 'globex')$$, '55000', NULL, 'a removed project stays');

-- Offerings
ROLLBACK TO fresh;
SELECT tenure.create_offering('acme', 'Private', shared => false);
SELECT tenure.create_resource('acme/web', 'vm', 'acme/private');
SELECT throws_ok($$SELECT tenure.move_project('acme/web', 'globex')$$, '23514', NULL, 'a resource cannot leave its private offering');
SELECT throws_ok($$SELECT tenure.move_offering('acme/private', 'globex')$$, '23514', NULL, 'nor the offering its resources');
SELECT tenure.create_offering('acme', 'Cloud') AS cloud, tenure.create_scope('service_provider', 'globex', 'SP') \gset
SELECT tenure.add_user(:'cloud', 'nora', 'OFFERING.MANAGER'), tenure.create_resource('acme/data', 'db', :'cloud');
SELECT tenure.move_offering(:'cloud', 'globex/sp', true);
SELECT ok(tenure.has_permission('nora', 'RESOURCE.SET_STATE', 'acme/data/db'), 'an offering''s team can be preserved');
SELECT ok(tenure.has_permission('gina', 'RESOURCE.SET_STATE', 'acme/data/db')
          AND NOT tenure.has_permission('alice', 'RESOURCE.SET_STATE', 'acme/data/db'), 'the provider side changes hands');
SELECT tenure.move_offering(:'cloud', 'acme');
SELECT results_eq($$SELECT user_id, reason FROM tenure.events WHERE event_type = 'role_revoked'$$,
                  $$VALUES (uid('nora'), 'Offering moved to different provider')$$, 'or revoked');
SELECT tenure.create_role('Operator', 'resource', '{RESOURCE.LIST}', 'acme/private') AS operator \gset
SELECT tenure.add_availability(:'operator', :'cloud');
SELECT tenure.add_user(r, 'hank', :'operator') FROM unnest('{acme/web/vm,acme/data/db}'::text[]) r;
SELECT tenure.move_offering(:'cloud', 'globex', true);
SELECT ok(tenure.has_user('acme/web/vm', 'hank') AND NOT tenure.has_user('acme/data/db', 'hank'),
          'a role that the old provider still edits does not go along');

-- Customers
ROLLBACK TO fresh;
SELECT tenure.create_customer('A', 'acme'), tenure.create_customer('B', 'acme');
SELECT tenure.create_project('acme/a', 'P', owner_account => :'ops') AS p \gset
SELECT tenure.add_user(:'p', 'nora', 'PROJECT.MEMBER');
SELECT tenure.create_role('LOCAL', 'project', '{PROJECT.LIST}', 'acme') AS local \gset
SELECT tenure.add_availability('AUDITOR', 'acme/a'), tenure.add_availability('LOCAL', 'acme/a');
SELECT tenure.remove_availability('LOCAL', 'acme');
SELECT tenure.add_user(:'p', 'hank', r) FROM unnest('{AUDITOR,LOCAL}'::text[]) r;
CALL become('alice', 'jwt');
SELECT tenure.move_customer('acme/a', 'acme/b');
SELECT is((SELECT owner_account_id FROM tenure.projects WHERE id = :'p'), :'ops', 'inside their customer, accounts keep their grants');
SELECT throws_ok($$SELECT tenure.move_customer('acme/b', 'acme/b/a')$$, '23514', NULL, 'no cycles');
SELECT throws_ok($$SELECT tenure.move_customer('acme/b', 'acme/b')$$, '23514', NULL, 'however short');
SELECT throws_ok($$SELECT tenure.move_customer('acme/b', NULL)$$, '42501', NULL, 'the top level is staff''s');
CALL become('sam');
SELECT tenure.move_customer('acme/b', NULL);
SELECT results_eq($$SELECT user_id FROM tenure.user_roles WHERE scope_id = 'b/a/p'::tenure.scope_ref AND is_active$$,
                  ARRAY[uid('nora')], 'outside it they lose them, ownership included, and its roles end too');
CALL become();
SELECT is((SELECT owner_id FROM tenure_private.roles WHERE id = :'local'), sid('b/a'), 'a role that was available only there changes hands');
SELECT format($$SELECT tenure.create_customer('d', %L)$$, 'globex' || repeat('/d', n)) FROM generate_series(0, 28) n \gexec
SELECT throws_ok($$SELECT tenure.move_customer('b', 'globex' || repeat('/d', 29))$$, '54000', NULL, 'the whole subtree must fit in 32 levels');
SELECT lives_ok($$SELECT tenure.move_customer('b', 'globex' || repeat('/d', 28))$$, 'which it may fill');

-- Accounts
ROLLBACK TO fresh;
SELECT tenure.create_account('acme', 'Interns') AS interns, tenure.create_role('HR', 'customer', '{ACCOUNT.*}') \gset
SELECT tenure.add_user(:'interns', 'hank', 'ACCOUNT.MEMBER'), tenure.add_user('acme', 'gina', 'HR');
CALL become('gina');
SELECT throws_ok($$SELECT tenure.move_account('acme/interns', 'acme/ops')$$, '42501', NULL, 'joining a parent confers its grants');
CALL become('alice');
SELECT tenure.move_account(:'interns', :'ops');
SELECT ok(tenure.has_permission('hank', 'PROJECT.LIST', :'web'), 'which an owner may');
SELECT throws_ok($$SELECT tenure.move_account('acme/ops', 'acme/ops/interns')$$, '23514', NULL, 'no cycles');
CALL become();
SELECT tenure.create_role('CEILING', 'account', '{ACCOUNT.*}', 'acme') AS ceiling \gset
SELECT tenure.set_account_role(:'ops', :'ceiling'), tenure.add_user('acme', 'hank', 'CUSTOMER.OWNER');
CALL become('hank');
SELECT throws_ok($$SELECT tenure.move_account('acme/ops/interns', 'acme')$$, '42501', NULL, 'nobody moves themselves out from under a ceiling');
CALL become();
SELECT throws_ok($$SELECT tenure.move_account('acme/ops', 'globex')$$, '23514', NULL, 'a customer''s own account role cannot go along');
SELECT tenure.set_account_role(:'ops', NULL);
SELECT tenure.move_account(:'ops', 'globex');
SELECT is_empty($$SELECT 1 FROM holders WHERE holder = 'an account'$$, 'grants in the old customer go');
SELECT is((SELECT state FROM tenure.invitations WHERE account_id = :'ops'), 'canceled', 'invitations too');
SELECT ok(tenure.has_user(:'interns', 'hank'), 'its members stay');

-- The application's own scopes
ROLLBACK TO fresh;
SELECT tenure.create_scope('folder', 'acme/web', 'Archive'), tenure.create_project_role('acme/web', 'Narrow');
SELECT tenure.invite(:'docs', 'READER', 'c@example.com', project_role => 'Narrow'), tenure.invite(:'docs', 'READER', 'd@example.com');
SELECT tenure.set_project_role('acme/web', 'Narrow', user_id => 'nora');
SELECT tenure.update_project('acme/data', start_date => current_date + 3);
CALL become('alice');
SELECT throws_ok($$SELECT tenure.move_scope('acme/data', 'acme')$$, '22023', NULL, 'shipped types have their own functions');
SELECT throws_ok($$SELECT tenure.move_scope('acme/web/docs', 'acme')$$, '23514', NULL, 'the parent''s type must fit');
SELECT tenure.move_scope(:'docs', 'acme/web/archive');
SELECT ok(tenure.has_user(:'docs', 'nora'), 'inside its project a scope keeps its grants');
SELECT throws_ok($$SELECT tenure.move_scope('acme/web/archive', 'acme/web/archive/docs')$$, '23514', NULL, 'no cycles');
SELECT tenure.move_scope('acme/web/archive', 'acme/data', true);
CALL become();
SELECT is((SELECT project_id FROM tenure_private.grants WHERE scope_id = :'docs'), sid('acme/data'), 'preserved grants follow the project');
SELECT is_empty('TABLE tenure_private.project_role_holders', 'a project role ends with its holder''s last grant there');
SELECT results_eq(format('SELECT email, state FROM tenure.invitations WHERE scope_id = %L ORDER BY 1', :'docs'),
                  $$VALUES ('c@example.com', 'canceled'), ('d@example.com', 'scheduled')$$,
                  'invitations lose the old project''s roles and wait for the new one''s start');
SELECT tenure.move_scope(:'docs', 'acme/web');
SELECT ok(NOT tenure.has_user(:'docs', 'nora'), 'by default, leaving the project revokes them');

SELECT * FROM finish();
ROLLBACK;
