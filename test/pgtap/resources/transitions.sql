BEGIN;
\ir ../resources.psql
SELECT no_plan();

CREATE TEMP TABLE routes (state, route) AS VALUES
    ('creating', '{}'::text[]), ('ok', '{ok}'), ('updating', '{ok,updating}'), ('terminating', '{ok,terminating}'),
    ('terminated', '{ok,terminating,terminated}'), ('erred', '{erred}');
CREATE TYPE phase AS ENUM ('creating', 'ok', 'updating', 'terminating', 'terminated', 'erred');
CREATE TABLE jobs (
    name text, state tenure.lifecycle_state DEFAULT 'creating', "As Text" text DEFAULT 'creating',
    as_enum phase DEFAULT 'creating');
CREATE TRIGGER a BEFORE INSERT OR UPDATE ON jobs FOR EACH ROW EXECUTE FUNCTION tenure.enforce_lifecycle();
CREATE TRIGGER b AFTER INSERT OR UPDATE ON jobs FOR EACH ROW EXECUTE FUNCTION tenure.enforce_lifecycle('As Text');
CREATE TRIGGER c BEFORE INSERT OR UPDATE ON jobs FOR EACH ROW EXECUTE FUNCTION tenure.enforce_lifecycle('as_enum');
GRANT ALL ON jobs, routes TO t_admin;

-- Makes a row, walks it to one state, tries another, and returns the outcome.
CREATE FUNCTION attempt(make text, move text, route text[], target text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    name text := md5(random()::text) || 'x';
    step text;
BEGIN
    EXECUTE format(make, name);
    FOREACH step IN ARRAY route LOOP
        EXECUTE format(move, name, step);
    END LOOP;
    BEGIN
        EXECUTE format(move, name, target);
    EXCEPTION WHEN check_violation THEN
        RETURN 'refused';
    END;
    RETURN 'allowed';
END $$;

CALL become(NULL, 'admin');
SELECT is(attempt(make, move, a.route, b.state),
          CASE WHEN b.state IN (a.state, 'erred') OR (a.state, b.state) IN (
                   ('creating', 'ok'), ('ok', 'updating'), ('ok', 'terminating'), ('updating', 'ok'),
                   ('updating', 'terminating'), ('updating', 'terminated'), ('terminating', 'terminated'),
                   ('erred', 'ok'), ('erred', 'updating'), ('erred', 'terminating'))
               THEN 'allowed' ELSE 'refused' END,
          format('%s: %s to %s', way, a.state, b.state))
FROM routes a, routes b, (VALUES
    ('set_state', $$SELECT tenure.create_resource('acme/web', %L)$$, $$SELECT tenure.set_state('acme/web/%s'::text, %L)$$),
    ('resources', $$SELECT tenure.create_resource('acme/web', %L)$$,
     'UPDATE tenure.resources SET state = %2$L WHERE name = %1$L'),
    ('resource_projects', $$SELECT tenure.create_resource_project('acme/web/cluster', %L)$$,
     'UPDATE tenure.resource_projects SET state = %2$L WHERE name = %1$L'),
    ('own table', 'INSERT INTO jobs VALUES (%L)', 'UPDATE jobs SET state = %2$L WHERE name = %1$L'),
    ('own text', 'INSERT INTO jobs VALUES (%L)', 'UPDATE jobs SET "As Text" = %2$L WHERE name = %1$L'),
    ('own enum', 'INSERT INTO jobs VALUES (%L)', 'UPDATE jobs SET as_enum = %2$L WHERE name = %1$L')) w (way, make, move);

SELECT throws_ok($$SELECT tenure.set_state('acme/web/cluster', 'terminated')$$, '23514',
    'resource "Cluster" cannot go from "ok" to "terminated"; it can go to: updating, terminating, erred');
SELECT throws_ok($$SELECT tenure.set_state('acme/web/cluster', NULL)$$, '22023');
SELECT throws_ok($$SELECT tenure.set_state('acme/web', 'ok')$$, '22023');
SELECT throws_ok($$UPDATE tenure.resources SET state = NULL WHERE name = 'Cluster'$$, '23514');
SELECT throws_ok($$INSERT INTO tenure.resources (project_id, name, state) VALUES (sid('acme/web'), 'Late', 'ok')$$,
    '23514', 'resource "Late" must start in "creating", not "ok"');
SELECT throws_ok($$INSERT INTO jobs (state) VALUES ('ok')$$, '23514', 'a row of "jobs" must start in "creating", not "ok"');
SELECT throws_ok($$INSERT INTO jobs (as_enum) VALUES (NULL)$$, '23514', 'a row of "jobs" must have a state');
SELECT throws_ok($$UPDATE jobs SET "As Text" = 'done'$$, '22P02', 'invalid lifecycle state "done"');

CALL become();
CREATE TRIGGER d BEFORE INSERT ON jobs FOR EACH ROW EXECUTE FUNCTION tenure.enforce_lifecycle('typo');
SELECT throws_ok($$INSERT INTO jobs DEFAULT VALUES$$, '42703', 'column "typo" of relation "jobs" does not exist');
CREATE TRIGGER e BEFORE UPDATE ON jobs EXECUTE FUNCTION tenure.enforce_lifecycle();
SELECT throws_ok($$UPDATE jobs SET name = name$$, '39P01');

SELECT tenure.set_state_erred('acme/web/cluster', 'disk full');
SELECT is(error_message, 'disk full', 'the message is kept') FROM tenure.resources WHERE name = 'Cluster';
SELECT tenure.set_state_ok('acme/web/cluster');
SELECT tenure.set_state_ok('acme/web/cluster');
SELECT is(error_message, NULL, 'until the state is left') FROM tenure.resources WHERE name = 'Cluster';
SELECT results_eq(
    $$SELECT old_values ->> 'state', new_values ->> 'state' FROM tenure.events
      WHERE scope_id = sid('acme/web/cluster') AND event_type = 'resource_state_changed' ORDER BY id$$,
    $$VALUES ('creating', 'ok'), ('ok', 'erred'), ('erred', 'ok')$$, 'each move is an event, and staying is none');

SELECT * FROM finish();
ROLLBACK;
