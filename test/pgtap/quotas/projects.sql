BEGIN;
\ir ../resources.psql
SELECT no_plan();

CALL become('carol', 'login');
SELECT tenure.create_resource('acme/web', 'Net', kind => 'network');
SELECT throws_ok($$SELECT tenure.create_resource('acme/web', 'Net 2', kind => 'network')$$, '23514',
    'quota "network" of project "Web" would be exceeded: requested 1, used 1, limit 1');
SELECT set_eq('SELECT name, value, usage, is_default FROM tenure.quotas',
    $$VALUES ('network', 1::numeric, 1::numeric, true), ('resources', NULL, 2, false), ('cpu', NULL, 10, false),
             ('ram', NULL, 20, false)$$, 'a member sees their project''s quotas and no others');
SELECT throws_ok($$SELECT tenure.set_quota('acme/web', 'network', 5)$$, '42501');
CALL become('bob');
SELECT throws_ok($$SELECT tenure.set_quota('acme/web', 'network', 5)$$, '42501', NULL, 'nor may its admin raise them');
CALL become('alice');
SELECT throws_ok($$SELECT tenure.set_quota('acme', 'cpu', 5)$$, '42501', NULL, 'nor an owner their own customer''s');
SELECT throws_ok($$SELECT tenure.set_default_quota('project', 'vm', 5)$$, '42501');
SELECT throws_ok(format('SELECT tenure.set_quota(%s)', arguments), '22023', NULL, arguments)
FROM unnest(ARRAY[$$'acme/web', 'vm', -2$$, $$'acme/web', 'vm', NULL$$, $$'acme/web', 'vm', 'NaN'$$, $$'acme/web', '', 1$$,
                  $$'acme/web', 'projects', 1$$, $$'acme/web/cluster', 'vm', 1$$, $$NULL, 'vm', 1$$]) arguments;

SELECT tenure.set_quota('acme/web', 'network', -1), tenure.set_quota('acme/web', 'vm', 0);
SELECT lives_ok($$SELECT tenure.create_resource('acme/web', 'Net 2', kind => 'network')$$, '-1 overrides the default');
SELECT throws_ok($$SELECT tenure.create_resource('acme/web', 'VM', kind => 'vm')$$, '23514', NULL, '0 permits nothing');
SELECT ok(tenure.delete_quota('acme/web', 'network'));
SELECT is(tenure.delete_quota('acme/web', 'network'), false);
SELECT throws_ok($$SELECT tenure.create_resource('acme/web', 'Net 3', kind => 'network')$$, '23514',
    'quota "network" of project "Web" would be exceeded: requested 1, used 2, limit 1');

SELECT tenure.set_quota('acme/web', 'cpu', 5);
SELECT lives_ok($$SELECT tenure.set_limits('acme/web/cluster', '{"cpu": 8, "ram": 30}')$$, 'over a limit, all else works');
SELECT throws_ok($$SELECT tenure.set_limits('acme/web/cluster', '{"cpu": 9}')$$, '23514', NULL, 'but growth');
SELECT tenure.set_quota('acme/web', 'cpu', 12);
SELECT tenure.create_resource_project('acme/web/cluster', 'Part', '{"cpu": 8}');
SELECT is(used('acme/web', 'cpu'), 8.0, 'a resource project adds nothing to the pool');

CALL become(NULL, 'admin');
UPDATE tenure.resources SET limits = '{"cpu": 2}' WHERE kind = 'network';
SELECT results_eq($$SELECT new_values ->> 'name', new_values ->> 'usage' FROM tenure.events
                    WHERE event_type = 'quota_reached' ORDER BY id$$,
    $$VALUES ('network', '1'), ('cpu', '12')$$, 'reaching a limit is one event, also for several rows');
SELECT lives_ok(format($$UPDATE tenure.resources SET limits = jsonb_build_object('cpu', CASE name WHEN %L THEN 4 ELSE 0 END)
                         WHERE kind = 'network'$$, n), 'one statement moves allowance to ' || n)
FROM unnest('{Net,Net 2}'::text[]) n;
SELECT throws_ok($$UPDATE tenure.resources SET kind = 'vm' WHERE name = 'Net'$$, '23514');
CALL finish_off('acme/web/net-2');
SELECT lives_ok($$SELECT tenure.set_limits('acme/web/cluster', '{"cpu": 12}')$$, 'a terminated resource uses nothing');
SELECT throws_ok($$SELECT tenure.set_state_erred('acme/web/net-2')$$, '23514', NULL, 'and must fit to come back');
CALL become('olga', 'jwt');
SELECT is_empty('SELECT * FROM tenure.quotas', 'a provider sees no quota of a consumer');
SELECT is_empty($$SELECT * FROM tenure.quotas WHERE scope_id = sid('acme/web')$$);

CALL become(NULL, 'admin');
SELECT tenure.set_default_quota('project', 'volume', 1);
SELECT tenure.create_resource('acme/data', 'Volume', kind => 'volume');
SELECT ok(tenure.delete_default_quota('project', 'volume'));
SELECT tenure.create_resource('acme/data', 'Volume', kind => 'volume');
INSERT INTO tenure.default_quotas VALUES ('project', 'volume', 2);
SELECT throws_ok($$SELECT tenure.create_resource('acme/data', 'Volume', kind => 'volume')$$, '23514', NULL,
    'what was made while there was no default counts');
SELECT throws_ok($$INSERT INTO tenure.default_quotas VALUES ('project', 'network', 2)$$, '23505');
SELECT throws_ok($$DELETE FROM tenure.default_quotas WHERE name = 'network'$$, '55000');
SELECT throws_ok($$SELECT tenure.set_default_quota('resource', 'vm', 1)$$, '22023');
UPDATE tenure.quotas SET value = 3 WHERE scope_id = sid('acme/data') AND name = 'volume';
SELECT results_eq($$SELECT value, is_default FROM tenure.quotas WHERE name = 'volume' ORDER BY value$$,
    $$VALUES (2::numeric, true), (2, true), (3, false), (NULL, false)$$, 'a direct update makes a limit explicit');
SELECT throws_ok($$UPDATE tenure.quotas SET usage = 0 WHERE name = 'volume'$$, '23514');
SELECT throws_ok($$INSERT INTO tenure.quotas VALUES (sid('acme/data'), 'volume', 9)$$, '23505');
DELETE FROM tenure.quotas WHERE name = 'volume';
SELECT is(value, 2.0, 'and a direct delete brings the default back')
FROM tenure.quotas WHERE scope_id = sid('acme/data') AND name = 'volume';

SELECT * FROM finish();
ROLLBACK;
