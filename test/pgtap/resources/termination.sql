BEGIN;
\ir ../resources.psql
SELECT no_plan();

SELECT tenure.create_resource_project('acme/web/cluster', n, '{"cpu": 2}') FROM unnest('{a,b,c}'::text[]) n;
SELECT tenure.set_state_ok('acme/web/cluster/b');
SELECT tenure.create_role('Operator', 'resource', '{RESOURCE.LIST}', 'globex/hpc');
SELECT tenure.create_role('Student', 'resource_project', '{RESOURCE.LIST}', 'globex/hpc');
SELECT tenure.add_user('acme/web/cluster', 'dave', 'Operator');
SELECT tenure.add_user('acme/web/cluster/b', 'nora', 'Student');
SELECT tenure.add_user('acme/web/cluster/c', 'hank', 'Student');
SELECT count(*) FROM tenure.invite('acme/web/cluster/b', 'Student', 'new@example.com');

SELECT throws_ok($$SELECT tenure.set_state('acme/web/cluster/a', 'terminating')$$, '23514', NULL, 'a creating row has no direct way to terminating');
SELECT throws_ok($$SELECT tenure.create_resource_project('acme/web/cluster', 'C')$$, '23505');
CALL finish_off('acme/web/cluster/c');
SELECT is(tenure.has_user('acme/web/cluster/c', 'hank'), false, 'a terminated resource project loses its team');
SELECT ok(tenure.has_user('acme/web/cluster/b', 'nora'), 'and its sibling does not');
SELECT lives_ok($$SELECT tenure.create_resource_project('acme/web/cluster', 'C')$$, 'its name is free again');
SELECT throws_ok($$SELECT tenure.set_state_erred('acme/web/cluster/c')$$, '23505', NULL, 'so it cannot come back');
SELECT throws_ok($$SELECT tenure.set_limits('acme/web/cluster/c', '{"cpu": 3}')$$, '55000');

CALL become('carol');
SELECT tenure.terminate('acme/web/cluster');
SELECT lives_ok($$SELECT tenure.terminate('acme/web/cluster')$$, 'asking twice is harmless');
SELECT throws_ok($$SELECT tenure.create_resource_project('acme/web/cluster', 'd')$$, '55000', 'resource "Cluster" is terminating');
CALL become();
SELECT results_eq($$SELECT slug, state::text FROM tenure.resource_projects ORDER BY slug COLLATE "C"$$,
    $$VALUES ('a', 'terminating'), ('b', 'terminating'), ('c', 'terminated'), ('c-2', 'terminating')$$);
SELECT ok(tenure.has_user('acme/web/cluster/b', 'nora'), 'access lasts until the provider has finished');

CALL become(NULL, 'admin');
UPDATE tenure.resources SET state = 'terminated';
CALL become();
SELECT is(array_agg(DISTINCT state::text), '{terminated}', 'a direct update cascades too') FROM tenure.resource_projects;
SELECT results_eq(
    $$SELECT new_values ->> 'state' FROM tenure.events
      WHERE scope_id = sid('acme/web/cluster/a') AND event_type = 'resource_project_state_changed' ORDER BY id$$,
    ARRAY['erred', 'terminating', 'terminated'], 'a creating row goes by way of erred');
SELECT is(count(*), 3::bigint, 'every grant is revoked') FROM tenure.events
WHERE event_type = 'role_revoked' AND reason = 'Resource termination cascade';
SELECT is(tenure.has_permission('nora', 'RESOURCE.LIST', 'acme/web/cluster/b'), false, 'and counts for nothing');
SELECT is(state, 'canceled', 'the invitation is cancelled') FROM tenure.invitations;

SELECT throws_ok($$SELECT tenure.set_state_erred('acme/web/cluster/a')$$, '55000', 'resource "Cluster" is terminated');
SELECT tenure.suspend_project('acme/web');
SELECT throws_ok($$SELECT tenure.set_state_erred('acme/web/cluster')$$, '55000', 'project "Web" is suspended');
CALL become('olga', 'jwt');
SELECT throws_ok($$SELECT tenure.set_state_erred(sid('acme/web/cluster'))$$, '55000',
    'the project of "Cluster" takes no new resources');
CALL become();
SELECT tenure.activate_project('acme/web');
SELECT tenure.set_quota('acme/web', 'cpu', 5);
CALL become('olga', 'jwt');
SELECT throws_ok($$SELECT tenure.set_state_erred(sid('acme/web/cluster'))$$, '23514',
    'quota "cpu" of a project above would be exceeded');
CALL become();
SELECT tenure.delete_quota('acme/web', 'cpu');
SELECT tenure.set_component('globex/hpc', 'cpu', 1, 5);
SELECT throws_ok($$SELECT tenure.set_state_erred('acme/web/cluster')$$, '23514', NULL, 'reviving passes the bounds of today');
SELECT tenure.set_component('globex/hpc', 'cpu');
SELECT tenure.set_state_erred('acme/web/cluster');
SELECT is(state_of('acme/web/cluster/a'), 'terminated', 'a revived resource leaves its parts terminated');
SELECT tenure.set_plugin_options('globex/hpc', '{"enable_resource_projects": false}');
SELECT throws_ok($$SELECT tenure.set_state_erred('acme/web/cluster/a')$$, '55000',
    'resource projects are not enabled for resource "Cluster"');

CALL become('alice');
SELECT throws_ok($$SELECT tenure.delete_scope('acme/web/cluster', true)$$, '42501',
    'permission denied: only staff may delete resource "Cluster" before it is terminated');
SELECT tenure.create_resource('acme/web', 'Fresh');
SELECT tenure.delete_project('acme/web', cleanup => true);
SELECT is(state_of('acme/web/fresh'), 'terminated', 'deleting a project terminates what is in it');
CALL become();
SELECT throws_ok($$SELECT tenure.set_state_erred('acme/web/fresh')$$, '55000', 'project "Web" is removed');

SELECT * FROM finish();
ROLLBACK;
