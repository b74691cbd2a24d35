BEGIN;
\ir ../resources.psql
SELECT no_plan();

CALL become('gina', 'login');
SELECT tenure.create_offering('globex', 'Own', shared => false);
SELECT tenure.set_plugin_options('globex/own', '{"colour": "red", "size": 1}');
SELECT tenure.set_plugin_options('globex/own', '{"colour": null, "resource_projects_limit_policy": "none"}');
SELECT is(plugin_options, '{"size": 1, "resource_projects_limit_policy": "none"}', 'options merge, and null removes one')
FROM tenure.offerings WHERE name = 'Own';
SELECT throws_ok(format(call, options), '22023', NULL, format('options %s', options))
FROM unnest(ARRAY['[]', '1', '{"enable_resource_projects": "yes"}', '{"resource_projects_limit_policy": "sum"}',
                  '{"resource_projects_limit_policy": 1}']) options,
     unnest(ARRAY[$$SELECT tenure.set_plugin_options('globex/own', %L)$$,
                  $$SELECT tenure.create_offering('globex', 'Bad', %L)$$]) call;
SELECT throws_ok($$SELECT tenure.set_plugin_options('globex/own', NULL)$$, '22023');
SELECT throws_ok($$SELECT tenure.create_offering('globex', 'Bad', shared => NULL)$$, '22023');
SELECT throws_ok($$SELECT tenure.create_offering('globex/lab', 'Bad')$$, '22023');

SELECT throws_ok(format('SELECT tenure.set_component(%L, %s)', 'globex/hpc', arguments), '22023', NULL, arguments)
FROM unnest(ARRAY[$$' '$$, 'NULL', $$'resources'$$, $$'x', -1$$, $$'x', NULL, -1$$, $$'x', 2, 1$$, $$'x', 'NaN'$$,
                  $$'x', 0, 'Infinity'$$]) arguments;
SELECT throws_ok($$SELECT tenure.set_component('globex/hpc', 'cpu', 11)$$, '23514',
    'component "cpu" of resource "Cluster" is 10, below its minimum of 11');
SELECT lives_ok($$SELECT tenure.set_component('globex/hpc', 'cpu', 10, 10)$$, 'bounds are inclusive');
SELECT throws_ok($$SELECT tenure.delete_component('globex/hpc', 'ram')$$, '55000', 'component "ram" of offering "HPC" is in use');
SELECT throws_ok($$SELECT tenure.delete_component('globex/hpc', 'disk')$$, '42704');
SELECT tenure.delete_component('globex/hpc', 'gpu');
SELECT lives_ok($$SELECT tenure.create_resource('globex/lab', 'Inside', 'globex/own')$$, 'a private offering works at home');
SELECT throws_ok($$SELECT tenure.create_resource_project('globex/lab/inside', 'a')$$, '55000', NULL, 'parts are off by default');

CALL become('carol', 'login');
SELECT results_eq('SELECT name FROM tenure.offerings', ARRAY['HPC'], 'others see only what is shared');
SELECT set_eq('SELECT name FROM tenure.offering_components', ARRAY['cpu', 'ram']);
SELECT throws_ok($$SELECT tenure.create_resource('acme/web', 'x', sid('globex/own'))$$, '42704');
SELECT throws_ok($$SELECT tenure.set_component('globex/hpc', 'disk')$$, '42501');
SELECT throws_ok($$SELECT tenure.set_plugin_options('globex/hpc', '{}')$$, '42501');
SELECT throws_ok($$SELECT tenure.update_offering('globex/hpc', shared => false)$$, '42501');

CALL become(NULL, 'admin');
SELECT throws_ok($$SELECT tenure.create_resource('acme/web', 'x', 'globex/own')$$, '23514', NULL, 'privacy binds System too');
SELECT throws_ok($$SELECT tenure.create_resource('acme/web', 'x', 'globex/lab')$$, '22023');
SELECT tenure.update_offering('globex/own', 'Ours', shared => true);
SELECT lives_ok($$SELECT tenure.create_resource('acme/web', 'x', 'globex/own')$$, 'until it is shared');
SELECT tenure.set_customer_flags('globex', blocked => true);
SELECT throws_ok($$SELECT tenure.create_resource('acme/web', 'y', 'globex/own')$$, '55000');
SELECT throws_ok($$SELECT tenure.set_component('globex/own', 'cpu')$$, '55000');
SELECT tenure.set_customer_flags('globex', blocked => false);

SELECT results_eq($$INSERT INTO tenure.offerings (parent_id, name) VALUES (sid('acme'), 'Disk')
                    RETURNING slug, shared, plugin_options$$, $$VALUES ('disk', true, '{}'::jsonb)$$, 'a direct insert');
SELECT throws_ok($$UPDATE tenure.offerings SET plugin_options = '{"resource_projects_limit_policy": "x"}'$$, '22023');
INSERT INTO tenure.offering_components VALUES (sid('acme/disk'), 'gb', 1, 2);
SELECT throws_ok($$INSERT INTO tenure.offering_components VALUES (sid('acme/disk'), 'gb')$$, '23505');
UPDATE tenure.offering_components SET max_value = 5 WHERE name = 'gb';
SELECT throws_ok($$UPDATE tenure.offering_components SET name = 'tb' WHERE name = 'gb'$$, '23514');
DELETE FROM tenure.offering_components WHERE name = 'gb';
SELECT results_eq($$SELECT event_type, old_values ->> 'max_value', new_values ->> 'max_value' FROM tenure.events
                    WHERE scope_id = sid('acme/disk') AND event_type LIKE 'component%' ORDER BY id$$,
    $$VALUES ('component_created', NULL, '2'), ('component_updated', '2', '5'), ('component_deleted', '5', NULL)$$);
SELECT throws_ok($$DELETE FROM tenure.offerings WHERE name = 'HPC'$$, '55000');
CALL finish_off('acme/web/cluster');
DELETE FROM tenure.offerings WHERE name = 'HPC';
SELECT throws_ok($$SELECT tenure.set_state_erred('acme/web/cluster')$$, '55000',
    'the offering of resource "Cluster" has been deleted');
CALL become();
SELECT is_empty('SELECT * FROM tenure_private.components', 'components go with their offering');

SELECT * FROM finish();
ROLLBACK;
