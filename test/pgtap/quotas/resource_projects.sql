BEGIN;
\ir ../resources.psql
SELECT no_plan();

-- The running total, if there is one, must agree with a recount.
CREATE FUNCTION gpus() RETURNS numeric LANGUAGE sql
RETURN (SELECT u FROM used('acme', 'gpu') u
        WHERE u = ALL (SELECT t.total FROM tenure_private.totals t
                       WHERE t.scope_id = sid('acme') AND t.name = 'gpu' AND t.total IS NOT NULL));

SELECT tenure.set_quota('acme', 'gpu', 8);
SELECT tenure.create_resource_project('acme/web/cluster', 'A', '{"gpu": 5, "cpu": 2}');
SELECT is(ARRAY[gpus(), used('acme', 'cpu')], '{5,10}', 'a share counts only where the resource has no limit');
SELECT throws_ok($$SELECT tenure.create_resource_project('acme/web/cluster', 'B', '{"gpu": 4}')$$, '23514',
    'quota "gpu" of customer "Acme" would be exceeded: requested 4, used 5, limit 8');
SELECT throws_ok($$SELECT tenure.set_limits('acme/web/cluster/a', '{"gpu": 9}')$$, '23514', NULL, 'also when it grows');
SELECT tenure.set_limits('acme/web/cluster', '{"gpu": 7}');
SELECT is(gpus(), 7::numeric, 'a new limit takes the place of the shares');
SELECT tenure.create_resource_project('acme/web/cluster', 'B', '{"gpu": 1}');
SELECT is(gpus(), 7::numeric, 'and covers later ones');
SELECT tenure.set_limits('acme/web/cluster', '{}');
SELECT is(gpus(), 6::numeric, 'without it they count again');

CALL finish_off('acme/web/cluster/b');
SELECT is(gpus(), 5::numeric, 'a terminated one is released');
SELECT tenure.set_quota('acme', 'gpu', 5);
SELECT throws_ok($$SELECT tenure.set_state_erred('acme/web/cluster/b')$$, '23514', NULL, 'and charged when revived');

SELECT tenure.set_plugin_options('globex/hpc', '{"resource_projects_limit_policy": "none"}');
SELECT tenure.set_limits('acme/web/cluster', '{"gpu": 1}'), tenure.set_limits('acme/web/cluster/a', '{"gpu": 50}');
SELECT throws_ok($$SELECT tenure.set_limits('acme/web/cluster', '{}')$$, '23514', NULL, 'removing a limit can be growth');
SELECT tenure.set_limits('acme/web/cluster/a', '{"gpu": 3}'), tenure.set_limits('acme/web/cluster', '{}');
SAVEPOINT live;
CALL finish_off('acme/web/cluster');
SELECT gpus() AS after_termination \gset
ROLLBACK TO live;
SELECT is(:after_termination, 0, 'terminating the resource releases them once');
SELECT tenure.delete_scope('acme/web/cluster', cleanup => true);
SELECT is(gpus(), 0::numeric, 'so does erasing it');

SELECT * FROM finish();
ROLLBACK;
