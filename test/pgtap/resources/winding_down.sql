BEGIN;
\ir ../resources.psql
SELECT no_plan();

SELECT tenure.create_resource_project('acme/web/cluster', 'A', '{"cpu": 4}');
SELECT tenure.create_resource('acme/web', 'Unanswered', 'globex/hpc');

CREATE FUNCTION only_shrinks() RETURNS SETOF text LANGUAGE sql AS $$
    SELECT throws_ok(format('SELECT tenure.set_limits(%L, %L)', path, limits), '55000', NULL, path || ' to ' || limits)
    FROM (VALUES ('acme/web/cluster', '{"cpu": 11}'), ('acme/web/cluster', '{"cpu": 9, "gpu": 1}'),
                 ('acme/web/cluster/a', '{"cpu": 5}')) growth (path, limits)
    UNION ALL
    SELECT lives_ok($q$SELECT tenure.set_limits('acme/web/cluster', '{"cpu": 9}'),
                              tenure.set_limits('acme/web/cluster/a', '{"cpu": 3}')$q$, 'shrinking works')
$$;
SELECT tenure.suspend_project('acme/web');
SELECT only_shrinks();
SELECT tenure.activate_project('acme/web');
UPDATE tenure.projects SET end_date = current_date - 3 WHERE name = 'Web';
SELECT only_shrinks();
UPDATE tenure.projects SET end_date = NULL WHERE name = 'Web';

CALL become('carol', 'jwt');
SELECT tenure.terminate('acme/web/unanswered'), tenure.terminate('acme/web/cluster/a');
SELECT is(ARRAY[state_of('acme/web/unanswered'), state_of('acme/web/cluster/a')], '{terminating,terminating}',
    'a consumer withdraws what is still being created');
CALL become();
SELECT is(ARRAY(SELECT new_values ->> 'state' FROM tenure.events
                WHERE scope_id = sid('acme/web/unanswered') AND event_type = 'resource_state_changed' ORDER BY id),
    '{erred,terminating}', 'by legal moves');

SELECT tenure.set_customer_flags('acme', blocked => true);
CALL become('alice');
SELECT throws_ok($$SELECT tenure.terminate('acme/web/cluster')$$, '55000', NULL, 'a blocked consumer changes nothing');
CALL become('olga');
SELECT throws_ok($$SELECT tenure.set_state(sid('acme/web/cluster'), 'updating')$$, '55000', NULL, 'its provider starts nothing');
SELECT lives_ok(format('SELECT tenure.%s', format(call, sid(path))), 'but winds down: ' || call)
FROM (VALUES ('acme/web/cluster/a', $$set_state(%L, 'terminated')$$), ('acme/web/cluster', $$set_state_erred(%L, 'unpaid')$$),
             ('acme/web/cluster', $$set_state(%L, 'terminating')$$), ('acme/web/cluster', $$set_usage(%L, '{"cpu": 2}')$$),
             ('acme/web/cluster', $$set_state(%L, 'terminated')$$)) steps (path, call);
SELECT throws_ok($$SELECT tenure.set_state_erred(sid('acme/web/cluster'))$$, '55000', NULL, 'and revives nothing');

SELECT * FROM finish();
ROLLBACK;
