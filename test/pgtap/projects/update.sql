BEGIN;
SELECT no_plan();
\ir ../fixture.psql

CALL become('bob', 'login');
SELECT tenure.update_project(sid('acme/web'), name => 'Site', description => 'd', type => 't', kind => 'public', zone => 'east');
SELECT results_eq($$SELECT name, slug, description, type, kind, zone FROM tenure.projects$$,
                  $$VALUES ('Site', 'web', 'd', 't', 'public', 'east')$$, 'an admin edits the fields; the slug stays');
SELECT results_eq(
    $$SELECT old_values ->> 'name', new_values ->> 'name' FROM tenure.events WHERE event_type = 'project_update_succeeded'$$,
    $$VALUES ('Web', 'Site')$$, 'the event has old and new values');
SELECT tenure.update_project(sid('acme/web'), clear => '{description,type}');
SELECT results_eq($$SELECT description, type, zone FROM tenure.projects$$, $$VALUES (NULL, NULL, 'east')$$, 'clear empties just those');
SELECT throws_ok(format($$SELECT tenure.update_project(sid('acme/web'), %s)$$, arguments), state, NULL, arguments)
FROM (VALUES
    ($$clear => '{name}'$$, '22023'), ($$clear => '{NULL}'$$, '22023'), ($$zone => 'x', clear => '{zone}'$$, '22023'),
    ($$name => 'DATA'$$, '23505'), ($$name => ''$$, '22023'), ($$kind => 'x'$$, '22023'),
    ($$end_date => current_date + 1$$, '42501'), ($$grace_period_days => 9$$, '42501')) t (arguments, state);
SELECT throws_ok($$SELECT tenure.set_end_date(sid('acme/web'), current_date + 1)$$, '42501', NULL, 'an admin cannot set the end date');
SELECT throws_ok($$SELECT tenure.update_project(sid('globex/lab'), name => 'x')$$, '42704', NULL, 'a hidden project is unknown');
SELECT throws_ok($$UPDATE tenure.projects SET name = 'x'$$, '42501', NULL, 'only the admin level writes directly');
CALL become('carol', 'jwt');
SELECT throws_ok($$SELECT tenure.update_project(sid('acme/web'), name => 'x')$$, '42501', NULL, 'a member cannot edit');
SELECT throws_ok($$SELECT tenure.suspend_project(sid('acme/web'))$$, '42501', NULL, 'or suspend');

-- Zones
CALL become('alice');
SELECT tenure.create_resource('acme/web', 'vm', zone => 'east');
SELECT throws_ok($$SELECT tenure.update_project('acme/web', zone => 'west')$$, '23514', NULL, 'the zone cannot leave its resources');

-- End dates
SELECT tenure.set_end_date('acme/web', current_date + 5);
SELECT is((SELECT end_date_requested_by FROM tenure.projects WHERE slug = 'web'), uid('alice'), 'who asked is noted');
SELECT throws_ok($$SELECT tenure.set_end_date('acme/web', current_date - 1)$$, '22023', NULL, 'not in the past');
SELECT throws_ok($$SELECT tenure.update_project('acme/web', end_date => current_date - 1)$$, '22023', NULL, 'by either function');
SELECT throws_ok($$SELECT tenure.update_project('acme/web', start_date => current_date + 6)$$, '22023', NULL, 'nor before the start');
CALL become('bob');
SELECT throws_ok($$SELECT tenure.update_project('acme/web', clear => '{end_date}')$$, '42501', NULL, 'clearing it takes the permission too');
CALL become('alice');
SELECT tenure.set_end_date('acme/web', NULL);
SELECT results_eq($$SELECT end_date, end_date_requested_by FROM tenure.projects WHERE slug = 'web'$$,
                  $$VALUES (NULL::date, NULL::uuid)$$, 'NULL clears both');

-- Status, as the relation reads it and as changes do
CALL become();
CREATE FUNCTION pg_temp.status_with(starts integer, ends integer, own integer, inherited integer, suspended boolean)
RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    project uuid := tenure.create_project('globex', gen_random_uuid()::text);
BEGIN
    UPDATE tenure.customers SET grace_period_days = inherited WHERE id = sid('globex');
    UPDATE tenure.projects SET start_date = current_date + starts, end_date = current_date + ends, grace_period_days = own
    WHERE id = project;
    PERFORM tenure.suspend_project(project) WHERE suspended;
    RETURN ARRAY[(SELECT status FROM tenure.projects WHERE id = project), (tenure_private.locate(project)).project_status];
END $$;
SELECT is(pg_temp.status_with(starts, ends, own, inherited, suspended), ARRAY[status, status], t::text)
FROM (VALUES
    (NULL, NULL, NULL, NULL, false, 'active'), (0, 1, NULL, NULL, false, 'active'), (1, NULL, NULL, NULL, false, 'pending'),
    (NULL, 0, NULL, NULL, false, 'expired'), (NULL, -2, NULL, 3, false, 'active'), (NULL, -3, NULL, 3, false, 'expired'),
    (NULL, -2, 0, 3, false, 'expired'), (NULL, -4, 5, 3, false, 'active'), (1, NULL, NULL, NULL, true, 'suspended'),
    (NULL, -1, NULL, NULL, true, 'suspended')) t (starts, ends, own, inherited, suspended, status);

-- Suspended and expired projects
CALL become('bob', 'jwt');
SELECT throws_ok($$SELECT tenure.activate_project(sid('acme/web'))$$, '55000', NULL, 'only a suspended project is activated');
SELECT tenure.suspend_project(sid('acme/web'));
SELECT throws_ok($$SELECT tenure.suspend_project(sid('acme/web'))$$, '55000', NULL, 'and it is suspended once');
CALL become(NULL, 'admin');
UPDATE tenure.projects SET end_date = current_date - 1 WHERE slug = 'data';
SELECT throws_ok(format(statement, project), '55000', NULL, format(statement, project))
FROM unnest('{acme/web,acme/data}'::text[]) project, unnest(ARRAY[
    $$SELECT tenure.add_user(%L, 'nora', 'PROJECT.MEMBER')$$, $$SELECT tenure.invite(%L, email => 'a@example.com')$$,
    $$SELECT tenure.create_resource(%L, 'r')$$, $$SELECT tenure.create_service_account(%L, 'r')$$]) statement;
SELECT lives_ok($$SELECT tenure.update_project('acme/data', description => 'over')$$, 'a passed end date does not block other edits');
CALL become('bob', 'jwt');
SELECT ok(tenure.delete_user(sid('acme/web'), uid('carol'), 'PROJECT.MEMBER'), 'revoking still works');
SELECT lives_ok($$SELECT tenure.set_state_erred(sid('acme/web/vm')); SELECT tenure.terminate(sid('acme/web/vm'))$$, 'so does terminating');
SELECT tenure.activate_project(sid('acme/web'));
SELECT is((SELECT status FROM tenure.projects), 'active');
SELECT results_eq($$SELECT event_type FROM tenure.events WHERE event_type ~ 'suspended|activated' ORDER BY id$$,
                  ARRAY['project_suspended', 'project_activated']);

-- Direct writes
CALL become(NULL, 'admin');
INSERT INTO tenure.projects (customer_id, name, owner_id) VALUES (sid('acme'), 'Direct', uid('nora')) RETURNING id AS direct, slug \gset
SELECT is(:'slug'::text, 'direct', 'INSERT returns the completed row');
SELECT ok(tenure.has_user(:'direct', 'nora', 'PROJECT.ADMIN'), 'and makes the owner an admin');
SELECT throws_ok(statement, state, NULL, statement) FROM (VALUES
    ($$INSERT INTO tenure.projects (customer_id, name, is_removed) VALUES (sid('acme'), 'x', true)$$, '23514'),
    ($$INSERT INTO tenure.projects (customer_id, name) VALUES (sid('acme'), 'direct')$$, '23505'),
    ($$UPDATE tenure.projects SET customer_id = sid('globex') WHERE slug = 'direct'$$, '23514'),
    ($$UPDATE tenure.projects SET is_removed = true WHERE slug = 'direct'$$, '23514'),
    ($$UPDATE tenure.projects SET kind = NULL WHERE slug = 'direct'$$, '22023'),
    ($$UPDATE tenure.projects SET start_date = current_date WHERE slug = 'data'$$, '22023')) t (statement, state);
DELETE FROM tenure.projects WHERE slug = 'direct';
SELECT is_empty($$SELECT 1 FROM tenure.scopes WHERE slug = 'direct'$$, 'DELETE erases');

SELECT tenure.set_customer_flags('acme', archived => true);
SELECT throws_ok(format('SELECT tenure.%s', call), '55000', NULL, 'archived: ' || call) FROM unnest(ARRAY[
    $$update_project('acme/web', name => 'x')$$, $$set_end_date('acme/web', NULL)$$, $$suspend_project('acme/web')$$,
    $$delete_project('acme/data')$$, $$delete_project('acme/data', soft => false)$$, $$move_project('acme/data', 'globex')$$,
    $$move_project('globex/lab', 'acme')$$, $$delete_customer('acme', true)$$]) call;

SELECT * FROM finish();
ROLLBACK;
