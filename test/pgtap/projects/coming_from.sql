-- Each equivalent and each difference that docs/coming-from.md promises.
BEGIN;
SELECT no_plan();
\ir ../fixture.psql

-- Waldur: checks and teams
SELECT ok(tenure.has_permission('alice', 'PROJECT.UPDATE', 'acme/web'), 'has_permission inherits');
SELECT results_eq(
    $$SELECT tenure.has_permission_via('alice', 'PROJECT.UPDATE', 'acme/web', ARRAY[p]) FROM unnest('{*,customer}'::text[]) p$$,
    ARRAY[false, true], 'permission_factory: has_permission_via looks only where its paths lead');
CALL become('bob');
SELECT tenure.add_user('acme/web', 'nora', 'PROJECT.MEMBER');
SELECT ok(tenure.has_user('acme/web', 'nora', 'PROJECT.MEMBER'), 'add_user, has_user');
SELECT ok(tenure.update_user('acme/web', 'nora', 'PROJECT.MEMBER', '2999-01-01'), 'update_user');
SELECT is((SELECT expiration_time FROM tenure.user_roles WHERE user_id = uid('nora')), '2999-01-01', 'list_users: user_roles');
SELECT bag_eq($$SELECT tenure.get_users('acme/web', 'PROJECT.MEMBER')$$, ARRAY[uid('carol'), uid('nora')], 'get_users');
SELECT is(tenure.count_users('acme/web'), 3::bigint, 'count_users');
SELECT ok(tenure.delete_user('acme/web', 'nora', 'PROJECT.MEMBER'), 'delete_user');
CALL become();
SELECT results_eq($$SELECT tenure.get_connected_projects('carol')$$, ARRAY[sid('acme/web')], 'get_connected_projects');
SELECT results_eq($$SELECT tenure.get_connected_customers('alice')$$, ARRAY[sid('acme')], 'get_connected_customers');
SELECT tenure.add_user('globex/lab', 'nora', 'PROJECT.MEMBER', '2999-01-01');
UPDATE tenure_private.grants SET expiration_time = now() - interval '1 second' WHERE holder_id = uid('nora') AND revoked_at IS NULL;
SELECT ok(NOT tenure.has_permission('nora', 'PROJECT.LIST', 'globex/lab'), 'a lapsed grant stops without a sweep');

-- Waldur: permissions, role files, availability and filtered lists
SELECT tenure.define_permission('DOC.READ');
SELECT tenure.import_roles(E'- role: PROJECT.READER\n  permissions:\n    - DOC.READ\n'::text, 'yaml');
SELECT tenure.add_availability('PROJECT.READER', 'acme');
SELECT tenure.add_user('acme/data', 'nora', 'PROJECT.READER');
SELECT ok(tenure.has_permission('nora', 'DOC.READ', 'acme/data'), 'PermissionEnum and permissions.yaml');
SELECT throws_ok(format($$SELECT tenure.add_user('globex/lab', 'nora', %L)$$, id), '23514', NULL, 'RoleAvailability')
FROM tenure.roles WHERE name = 'PROJECT.READER';
SELECT throws_ok($$SELECT tenure.remove_availability('PROJECT.READER', 'acme')$$, '23514', NULL, 'whose last row stays');
CREATE TABLE docs AS SELECT id AS scope_id, name FROM tenure.projects;
GRANT SELECT ON docs TO t_app;
SELECT tenure.protect('docs', 'scope_id', 'DOC.READ');
CALL become('nora');
SELECT results_eq('SELECT name FROM docs', ARRAY['Data'], 'GenericRoleFilter: protect');
SELECT results_eq('SELECT name FROM tenure.projects', ARRAY['Data'], 'and the filtered relations');

-- Waldur: the marketplace
CALL become('gina');
SELECT tenure.create_offering('globex', 'Cloud', '{"enable_resource_projects": true}'), tenure.create_offering('globex', 'Own', shared => false);
SELECT tenure.create_role('Viewer', 'resource_project', '{RESOURCE.LIST}', available_in => 'globex/cloud') AS viewer,
       tenure.create_role('Spare', 'resource', available_in => 'globex/cloud') AS spare \gset
SELECT tenure.delete_role(:'spare');
CALL become('bob');
SELECT results_eq($$SELECT name FROM tenure.roles WHERE name IN ('Viewer', 'Spare')$$, ARRAY['Viewer'], 'offering roles: create, delete, list');
SELECT throws_ok($$SELECT tenure.create_resource('acme/web', 'x', 'globex/own')$$, '23514', NULL, 'a private offering serves its own customer');
SELECT tenure.create_resource('acme/web', 'k8s', 'globex/cloud');
SELECT tenure.create_resource_project('acme/web/k8s', 'Team') AS team \gset
SELECT tenure.add_user(:'team', 'carol', 'Viewer');
SELECT results_eq('SELECT name, state::text FROM tenure.resource_projects', $$VALUES ('Team', 'creating')$$, 'resource projects: create, list');
CALL become('gina');
SELECT tenure.set_backend_id(:'team', 'ns-1'), tenure.set_state_ok(:'team');
SELECT results_eq('SELECT backend_id, state::text FROM tenure.resource_projects', $$VALUES ('ns-1', 'ok')$$, 'the provider lists and reports');
SELECT tenure.set_state_erred(:'team', 'down');
SELECT is((SELECT state::text FROM tenure.resource_projects), 'erred', 'set_state_erred');
SELECT is((SELECT user_id FROM tenure.user_roles WHERE scope_id = :'team'), uid('carol'), 'a provider sees the team');
SELECT format($$SELECT tenure.add_user(%L, 'hank', 'Viewer')$$, :'team') AS provider_adds \gset
SELECT throws_ok(:'provider_adds', '42501', NULL, 'but does not manage it');
CALL become('sam');
SELECT tenure.define_permission(('RESOURCE_PROJECT.' || a || '_PERMISSION')::tenure.permission, side => 'both')
FROM unnest('{CREATE,UPDATE,DELETE}'::text[]) a;
CALL become('gina');
SELECT lives_ok(:'provider_adds', 'until staff open those permissions to both sides');
SELECT tenure.set_state(:'team', s::tenure.lifecycle_state) FROM unnest('{terminating,terminated}'::text[]) s;
CALL become('bob');
SELECT lives_ok($$SELECT tenure.create_resource_project('acme/web/k8s', 'Team')$$, 'termination frees a name');

-- Waldur: invitations
SELECT id AS dropped FROM tenure.invite('acme/web', email => 'x@example.com') \gset
SELECT id, token FROM tenure.invite('acme/web', email => 'hank@example.com') \gset
SELECT tenure.cancel_invitation(:'dropped');
SELECT bag_eq($$SELECT state FROM tenure.invitations WHERE scope_type = 'project'$$, ARRAY['canceled', 'pending'], 'create, cancel, list');
CALL become();
SELECT tenure.set_setting('strict_invitation_email', 'true');
CALL become('dave');
SELECT throws_ok(format('SELECT tenure.accept_invitation(%L, %L)', :'id', :'token'), '42501', NULL, 'the strict check');
CALL become('hank');
SELECT tenure.accept_invitation(:'id', :'token');
SELECT ok(tenure.has_permission('PROJECT.LIST', 'acme/web'), 'accept');

-- CloudStack: domains and accounts
CALL become('sam');
SELECT tenure.create_customer('Domain');
SELECT tenure.add_user('domain', 'alice', 'CUSTOMER.OWNER');
SELECT tenure.import_roles(E'rule,permission,description\nPROJECT.SUSPEND,deny,\n*,allow,\n'::text, 'csv', 'User', 'account');
CALL become('alice');
SELECT tenure.create_customer('Sub', 'domain'), tenure.create_account('domain', 'Devs', 'User') AS devs \gset
SELECT tenure.add_user(:'devs', 'dave', 'ACCOUNT.MEMBER');
SELECT ok(tenure.has_permission('CUSTOMER.UPDATE', 'domain/sub'), 'a domain admin rules the subdomains');
CALL become('dave');
SELECT throws_ok($$SELECT tenure.create_project('domain', 'P')$$, '42501', NULL, 'allow.user.create.projects: off');
CALL become('sam');
SELECT tenure.set_setting('allow_user_project_creation', 'true', 'domain');
CALL become('dave');
SELECT tenure.create_project('domain', 'P') AS p \gset
SELECT tenure.update_project(:'p', description => 'Ours');
SELECT results_eq($$SELECT description, zone FROM tenure.projects WHERE name = 'P'$$, $$VALUES ('Ours', NULL)$$,
                  'createProject without zone or description, updateProject, listProjects');
SELECT throws_ok($$SELECT tenure.suspend_project('domain/p')$$, '42501', NULL, 'an account role binds even a project''s admin');

-- CloudStack: projects
CALL become('alice');
SELECT tenure.suspend_project(:'p');
SELECT is((SELECT status FROM tenure.projects WHERE id = :'p'), 'suspended', 'suspendProject');
SELECT tenure.activate_project(:'p');
SELECT is((SELECT status FROM tenure.projects WHERE id = :'p'), 'active', 'activateProject');
SELECT tenure.add_user(:'p', 'carol', 'PROJECT.MEMBER'), tenure.promote(:'p', 'carol');
SELECT ok(tenure.has_user(:'p', 'carol', 'PROJECT.ADMIN'), 'addUserToProject; roletype Admin');
SELECT tenure.demote(:'p', 'carol');
SELECT ok(tenure.has_user(:'p', 'carol', 'PROJECT.MEMBER'), 'roletype Regular');
SELECT tenure.transfer_ownership(:'p', 'carol');
SELECT ok(owner_id = uid('carol') AND tenure.has_user(id, 'dave', 'PROJECT.MEMBER'), 'swapowner') FROM tenure.projects WHERE id = :'p';
SELECT tenure.add_account(:'p', :'devs', 'PROJECT.MANAGER');
SELECT ok(tenure.has_permission('dave', 'PROJECT.UPDATE', :'p'), 'addAccountToProject; the two memberships add up');
SELECT tenure.remove_account(:'p', :'devs', 'PROJECT.MANAGER');
SELECT ok(NOT tenure.has_permission('dave', 'PROJECT.UPDATE', :'p'), 'removeAccountFromProject');

SELECT tenure.create_project_role(:'p', 'Careful') AS careful \gset
SELECT tenure.add_rule(:'careful', 'RES*', 'deny'), tenure.add_rule(:'careful', 'ORDER.*', 'allow'), tenure.add_rule(:'careful', '*.LIST', 'allow');
SELECT tenure.set_project_role(:'p', 'Careful', 'dave');
SELECT ok(NOT tenure.has_permission('dave', 'RESOURCE.LIST', :'p'), 'createProjectRole and its permissions; * matches a dot');
SELECT tenure.reorder_rules(:'careful', '{*.LIST}');
SELECT ok(tenure.has_permission('dave', 'RESOURCE.LIST', :'p') AND NOT tenure.has_permission('dave', 'RESOURCE.CREATE', :'p'),
          'a partial ruleorder moves those rules to the top');
SELECT tenure.update_rule(:'careful', 'RES*', 'allow');
SELECT ok(tenure.has_permission('dave', 'RESOURCE.CREATE', :'p'), 'updateProjectRolePermission');

SELECT tenure.set_quota(:'p', 'vm', 1), tenure.create_resource(:'p', 'one', kind => 'vm');
SELECT ok(value = 1 AND usage = 1, 'updateResourceLimit, listResourceLimits') FROM tenure.quotas WHERE scope_id = :'p' AND name = 'vm';
SELECT throws_ok($$SELECT tenure.create_resource('domain/p', 'two', kind => 'vm')$$, '23514', NULL, 'and the limit binds');

CALL become('sam');
SELECT tenure.set_setting('project_invite_required', 'true', 'domain');
SELECT tenure.add_user(:'p', 'nora', 'PROJECT.MEMBER');
SELECT ok(NOT tenure.has_user(:'p', 'nora'), 'project.invite.required');
CALL become('nora');
SELECT tenure.join_project(:'p');
SELECT ok(tenure.has_permission('PROJECT.LIST', :'p'), 'joinProject');

CALL become('alice');
SELECT tenure.delete_project(:'p', cleanup => true), tenure.delete_account(:'devs');
SELECT ok(is_removed, 'deleteProject') FROM tenure.projects WHERE id = :'p';
SELECT is_empty('TABLE tenure.accounts', 'deleteAccount');
CALL become('sam');
SELECT tenure.delete_customer('domain', cleanup => true);
SELECT bag_eq('SELECT name FROM tenure.customers', ARRAY['Acme', 'Globex'], 'deleteDomain, by the root admin');

SELECT * FROM finish();
ROLLBACK;
