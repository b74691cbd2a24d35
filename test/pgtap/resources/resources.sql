BEGIN;
\ir ../resources.psql
SELECT no_plan();

SELECT tenure.create_resource_project('acme/web/cluster', 'Part');
SELECT tenure.set_state_ok('acme/web/cluster/part');

CREATE FUNCTION may(who text, call text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    CALL become(who, 'jwt');
    EXECUTE call;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN OTHERS THEN
    RETURN replace(SQLSTATE, 'UNDO0', 'ok');
END $$;

SELECT is(may(who, format('SELECT tenure.' || call, sid(path))),
          CASE WHEN who = ANY (allowed) THEN 'ok' WHEN who IN ('dave', 'hank') THEN '42704' ELSE '42501' END,
          format('%s: %s on %s', who, call, path))
FROM unnest('{alice,bob,carol,dave,gina,olga,hank,sue}'::text[]) who, (VALUES
    ('acme/web/cluster', $$update_resource(%L, 'New')$$, '{alice,bob,carol}'::text[]),
    ('acme/web/cluster', $$set_limits(%L, '{"cpu": 5}')$$, '{alice,bob}'),
    ('acme/web/cluster', $$terminate(%L)$$, '{alice,bob,carol,gina}'),
    ('acme/web/cluster', $$create_resource_project(%L, 'New')$$, '{alice,bob,carol}'),
    ('acme/web/cluster', $$set_state(%L, 'updating')$$, '{gina,olga}'),
    ('acme/web/cluster', $$set_state_ok(%L)$$, '{gina,olga}'),
    ('acme/web/cluster', $$set_state_erred(%L)$$, '{gina,olga}'),
    ('acme/web/cluster', $$set_backend_id(%L, 'b')$$, '{gina,olga}'),
    ('acme/web/cluster', $$set_usage(%L, '{"cpu": 1}')$$, '{gina,olga}'),
    ('acme/web/cluster/part', $$update_resource(%L, 'New')$$, '{alice,bob,carol}'),
    ('acme/web/cluster/part', $$set_limits(%L, '{"cpu": 5}')$$, '{alice,bob,carol}'),
    ('acme/web/cluster/part', $$terminate(%L)$$, '{alice,bob,carol}'),
    ('acme/web/cluster/part', $$set_state_ok(%L)$$, '{gina,olga}'),
    ('acme/web/cluster/part', $$set_state_erred(%L)$$, '{gina,olga}'),
    ('acme/web/cluster/part', $$set_backend_id(%L, 'b')$$, '{gina,olga}'),
    ('acme/web/cluster/part', $$set_usage(%L, '{"cpu": 1}')$$, '{gina,olga}')) v (path, call, allowed);

CALL become('olga', 'login');
SELECT tenure.set_backend_id(id, 'k8s-7'), tenure.set_usage(id, '{"cpu": 250.5}') FROM tenure.resource_projects;
SELECT results_eq('SELECT backend_id, current_usages::text FROM tenure.resource_projects',
    $$VALUES ('k8s-7', '{"cpu": 250.5}')$$, 'the provider lists and reports, also above the bounds');
SELECT throws_ok($$SELECT tenure.set_usage(sid('acme/web/cluster'), '{"disk": 1}')$$, '42704',
    'the offering of resource "Cluster" has no component "disk"');
SELECT throws_ok($$SELECT tenure.set_usage(sid('acme/web/cluster'), NULL)$$, '22023');

CALL become('dave', 'login');
SELECT is_empty('SELECT id FROM tenure.resources UNION ALL SELECT id FROM tenure.resource_projects', 'others see none');
SELECT throws_ok($$SELECT tenure.create_resource(sid('acme/web'), 'x')$$, '42704');
SELECT throws_ok($$SELECT tenure.create_resource('acme/data', 'x', id => gen_random_uuid())$$, '42501');
SELECT tenure.create_resource('acme/data', ' Plain ', limits => '{"anything": 1}', kind => 'vm', description => 'd');
SELECT results_eq('SELECT name, kind, description, state::text, current_usages::text, created_by FROM tenure.resources',
    $$VALUES ('Plain', 'vm', 'd', 'creating', '{}', uid('dave'))$$, 'with no offering, any component will do');
SELECT throws_ok($$SELECT tenure.create_resource_project('acme/data/plain', 'x')$$, '55000');
SELECT throws_ok($$UPDATE tenure.resources SET name = 'x'$$, '42501');
SELECT throws_ok(format('SELECT tenure.create_resource(%s)', arguments), '22023', NULL, arguments)
FROM unnest(ARRAY[$$NULL, 'x'$$, $$'acme/data', ' '$$, $$'acme/data/plain', 'x'$$, $$'acme/data', 'x', kind => ''$$,
                  $$'acme/data', 'x', kind => 'projects'$$, $$'acme/data', 'x', limits => '{"resources": 1}'$$]) arguments;
SELECT throws_ok($$SELECT tenure.set_limits('acme/data/plain', NULL)$$, '22023');

CALL become(NULL, 'admin');
SELECT tenure.update_project('acme/data', zone => 'north');
SELECT lives_ok($$SELECT tenure.create_resource('acme/data', 'x', zone => 'north')$$);
SELECT throws_ok($$SELECT tenure.create_resource('acme/data', 'y', zone => 'south')$$, '23514',
    'resource "y" cannot be in zone "south": its project is in "north"');
SELECT throws_ok($$UPDATE tenure.resources SET zone = 'south' WHERE name = 'x'$$, '23514');
SELECT tenure.create_resource('acme/data', 'Old', 'globex/hpc', zone => 'north');
CALL finish_off('acme/data/old');
CALL finish_off('acme/data/x');
SELECT tenure.update_project('acme/data', zone => 'south');
CALL become('olga', 'jwt');
SELECT throws_ok($$SELECT tenure.set_state_erred(sid('acme/data/old'))$$, '23514',
    'resource "Old" cannot be in zone "north": its project is in another');
CALL become(NULL, 'admin');
SELECT throws_ok($$UPDATE tenure.resources SET offering_id = NULL$$, '23514');
SELECT throws_ok($$UPDATE tenure.resources SET project_id = sid('acme/web')$$, '23514');
SELECT throws_ok($$INSERT INTO tenure.resources (project_id, name, slug) VALUES (sid('acme/web'), 'z', 'z')$$, '23514');
SELECT results_eq($$INSERT INTO tenure.resources (project_id, name, backend_id) VALUES (sid('acme/web'), 'Z', 'b')
                    RETURNING id IS NOT NULL, slug, state::text, backend_id$$, $$VALUES (true, 'z', 'creating', 'b')$$);
SELECT tenure.suspend_project('acme/web');
SELECT throws_ok($$SELECT tenure.create_resource('acme/web', 'x')$$, '55000');
SELECT throws_ok($$SELECT tenure.create_resource_project('acme/web/cluster', 'x')$$, '55000');
SELECT lives_ok($$SELECT tenure.terminate('acme/web/cluster')$$, 'a suspended project can still terminate');

SELECT * FROM finish();
ROLLBACK;
