BEGIN;
\ir ../resources.psql
SELECT no_plan();

CREATE FUNCTION policy(name text) RETURNS void LANGUAGE sql
RETURN tenure.set_plugin_options('globex/hpc', jsonb_build_object('resource_projects_limit_policy', name));

-- The outcome of a statement, which is then undone.
CREATE FUNCTION outcome(statement text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statement;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN OTHERS THEN
    RETURN replace(SQLSTATE, 'UNDO0', 'ok');
END $$;

SELECT tenure.create_resource_project('acme/web/cluster', 'a', '{"cpu": 4}');
SELECT tenure.create_resource_project('acme/web/cluster', 'b');

SELECT is(outcome(format('SELECT policy(%L); ', name) || format(way, limits)), expected,
          format('%s: %s by %s', name, limits, left(way, 30)))
FROM (VALUES
    ('none', '{"cpu": 9}', 'ok'), ('none', '{"cpu": 10}', 'ok'), ('none', '{"cpu": 100}', 'ok'),
    ('per_project', '{"cpu": 9.99}', 'ok'), ('per_project', '{"cpu": 10}', 'ok'), ('per_project', '{"cpu": 10.01}', '23514'),
    ('aggregate', '{"cpu": 5.99}', 'ok'), ('aggregate', '{"cpu": 6}', 'ok'), ('aggregate', '{"cpu": 6.01}', '23514'),
    ('aggregate', '{"cpu": 1, "ram": 21}', '23514'),
    ('per_project', '{"gpu": 1e9}', 'ok'), ('aggregate', '{"gpu": 1e9}', 'ok'),
    ('none', '{"cpu": 1}', 'ok'), ('none', '{"cpu": 100.5}', '23514'),
    ('none', '{"cpu": 0.5}', '23514'), ('per_project', '{"cpu": 0.5}', '23514'), ('aggregate', '{"cpu": 0.5}', '23514'),
    ('none', '{"disk": 1}', '42704'), ('per_project', '{"disk": 1}', '42704'), ('aggregate', '{"disk": 1}', '42704')
    ) v (name, limits, expected),
    unnest(ARRAY[
        $$SELECT tenure.create_resource_project('acme/web/cluster', 'new', %L)$$,
        $$SELECT tenure.set_limits('acme/web/cluster/b', %L)$$,
        $$INSERT INTO tenure.resource_projects (resource_id, name, limits) VALUES (sid('acme/web/cluster'), 'new', %L)$$,
        $$UPDATE tenure.resource_projects SET limits = %L WHERE name = 'b'$$]) way;

SELECT throws_ok($$SELECT tenure.set_limits('acme/web/cluster/b', '{"cpu": 7}')$$, '23514',
    'component "cpu" of resource "Cluster" would be exceeded: requested 7, allocated 4, cap 10');
SELECT throws_ok($$SELECT tenure.set_limits('acme/web/cluster', '{"cpu": 101}')$$, '23514',
    'component "cpu" of resource "Cluster" is 101, above its maximum of 100');
SELECT throws_ok($$SELECT tenure.create_resource('acme/web', 'x', 'globex/hpc', '{"disk": 1}')$$, '42704',
    'the offering of resource "x" has no component "disk"');

-- The other side moves.
SELECT tenure.set_limits('acme/web/cluster/b', '{"cpu": 5, "gpu": 2}');
SELECT throws_ok($$SELECT tenure.set_limits('acme/web/cluster', '{"cpu": 8}')$$, '23514',
    'component "cpu" of resource "Cluster" cannot go below its resource projects: requested 8, allocated 9, cap 10');
SELECT is(outcome(format('SELECT policy(%L); SELECT tenure.set_limits(%L, %L)', name, 'acme/web/cluster', limits)),
          expected, format('%s: the resource goes to %s', name, limits))
FROM (VALUES ('aggregate', '{"cpu": 9}', 'ok'), ('aggregate', '{}', 'ok'), ('aggregate', '{"gpu": 1}', '23514'),
             ('aggregate', '{"gpu": 2}', 'ok'), ('per_project', '{"cpu": 5}', 'ok'), ('per_project', '{"cpu": 4}', '23514'),
             ('per_project', '{"gpu": 0}', '23514'), ('none', '{"cpu": 1}', 'ok')) v (name, limits, expected);

SELECT policy('none');
SELECT tenure.set_limits('acme/web/cluster/b', '{"cpu": 11}');
SELECT throws_ok($$SELECT policy('per_project')$$, '23514');
SELECT tenure.set_limits('acme/web/cluster/b', '{"cpu": 7}');
SELECT lives_ok($$SELECT policy('per_project')$$);
SELECT throws_ok($$SELECT policy('aggregate')$$, '23514',
    'the requested policy "aggregate" would not hold for component "cpu" of resource "Cluster": allocated 11, cap 10');
SELECT throws_ok($$UPDATE tenure.offerings SET plugin_options = '{"resource_projects_limit_policy": "aggregate"}'$$, '23514');
SELECT tenure.set_limits('acme/web/cluster/b', '{"cpu": 6}');
SELECT policy('aggregate');
SELECT is(outcome($$SELECT tenure.set_limits('acme/web/cluster/b', '{"cpu": 7}')$$), '23514',
    'what changed under other policies counts');

-- A statement is judged by its end state.
CALL become(NULL, 'admin');
SELECT is(outcome(format($$UPDATE tenure.resource_projects
                           SET limits = jsonb_build_object('cpu', CASE name WHEN 'a' THEN %s ELSE %s END)$$, a, b)),
          expected, format('one statement gives %s and %s', a, b))
FROM (VALUES (9, 1, 'ok'), (1, 9, 'ok'), (9, 2, '23514'), (5, 7, '23514')) v (a, b, expected);
SELECT is(outcome($$WITH parts AS (UPDATE tenure.resource_projects SET limits = '{"cpu": 1}')
                    UPDATE tenure.resources SET limits = '{"cpu": 2}'$$), 'ok', 'both sides shrink at once');
SELECT is(outcome(format($$INSERT INTO tenure.resource_projects (resource_id, name, limits)
                           SELECT sid('acme/web/cluster'), n::text, '{"ram": 4}' FROM generate_series(1, %s) n$$, count)),
          expected, format('%s rows in one statement', count))
FROM (VALUES (5, 'ok'), (6, '23514')) v (count, expected);

CALL finish_off('acme/web/cluster/a');
SELECT lives_ok($$SELECT tenure.set_limits('acme/web/cluster/b', '{"cpu": 7}')$$, 'a terminated row uses nothing');
SELECT throws_ok($$SELECT tenure.set_state_erred('acme/web/cluster/a')$$, '23514',
    'component "cpu" of resource "Cluster" would be exceeded: requested 4, allocated 7, cap 10');
DELETE FROM tenure.resource_projects WHERE name = 'b';
SELECT lives_ok($$SELECT tenure.create_resource_project('acme/web/cluster', 'c', '{"cpu": 6}')$$, 'nor does a deleted one');
SELECT lives_ok($$SELECT tenure.set_state_erred('acme/web/cluster/a')$$, 'reviving works when it fits');

CALL become();
DELETE FROM tenure_private.totals;
DELETE FROM tenure_private.gates;
SELECT throws_ok($$SELECT tenure.set_limits('acme/web/cluster/c', '{"cpu": 7}')$$, '23514', NULL,
    'the cap holds with no totals, as after a restore');

SELECT * FROM finish();
ROLLBACK;
