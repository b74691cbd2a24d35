BEGIN;
SELECT no_plan();
\ir ../fixture.psql

CREATE FUNCTION public.maintain() RETURNS jsonb LANGUAGE sql
RETURN (SELECT coalesce(jsonb_object_agg(task, CASE WHEN failed > 0 THEN jsonb_build_array(done, failed) ELSE to_jsonb(done) END), '{}')
        FROM tenure.run_maintenance() WHERE done + postponed + failed > 0 AND task <> 'log_entries_pruned');

CALL become('alice');
SELECT throws_ok('SELECT tenure.run_maintenance()', '42501', NULL, 'maintenance is for staff and System');
CALL become();

-- Reviews
SELECT tenure.create_project('acme', 'Empty');
SELECT is(maintain(), '{"reviews_opened": 3}', 'each project with members gets a review');
SELECT ok((SELECT last_run >= now() FROM tenure_private.maintenance_runs), 'the run is noted');
SELECT is(maintain(), '{}', 'a second run finds nothing to do');
CALL become('carol', 'login');
SELECT is(count(*), 1::bigint, 'a member sees their project''s review') FROM tenure.permission_reviews WHERE is_pending;
SELECT throws_ok($$SELECT tenure.close_review(sid('acme/web'))$$, '42501', NULL, 'but cannot close it');
CALL become('bob', 'jwt');
SELECT throws_ok($$SELECT tenure.open_review(sid('acme/web'))$$, '23505', NULL, 'one is open at a time');
SELECT tenure.close_review(sid('acme/web'), 'All fine');
SELECT results_eq('SELECT is_pending, reviewer_id, notes FROM tenure.permission_reviews', $$VALUES (false, uid('bob'), 'All fine')$$);
SELECT throws_ok($$SELECT tenure.close_review(sid('acme/web'))$$, '55000', NULL, 'and closed once');
CALL become();
UPDATE tenure_private.permission_reviews SET closed = closed - interval '89 days';
SELECT is(maintain(), '{}', 'none opens within review_interval');
SELECT tenure.set_setting('review_interval', '88 days', 'acme');
SELECT is(maintain(), '{"reviews_opened": 1}', 'but after it, by the customer''s setting');

-- The clock
SELECT tenure.add_user('acme/web', 'nora', 'PROJECT.MEMBER', '2999-01-01'), tenure.add_user('acme/web', 'dave', 'PROJECT.MEMBER', '2999-01-01');
UPDATE tenure_private.grants SET expiration_time = now() - interval '1 second' WHERE holder_id = uid('nora');
SELECT tenure.update_project('acme/data', start_date => current_date + 1);
SELECT tenure.invite('acme/web', email => 'old@example.com'), tenure.invite('acme/data', email => 'due@example.com'),
       tenure.invite('acme/data', email => 'waiting@example.com');
UPDATE tenure.invitations SET expires_at = now() - interval '1 second' WHERE email = 'old@example.com';
UPDATE tenure_private.invitations SET starts_at = now() WHERE email = 'due@example.com';
CREATE TABLE states_before AS SELECT email, state FROM tenure.invitations;
SELECT ok(NOT tenure.has_permission('nora', 'PROJECT.LIST', 'acme/web'), 'access does not wait for maintenance');
CALL become('sam');
SELECT is(maintain(), '{"grants_expired": 1, "invitations_expired": 1, "invitations_started": 1}', 'which records what the clock did');
CALL become();
SELECT bag_eq('SELECT email, state FROM tenure_private.invitations', 'TABLE states_before');
SELECT bag_eq($$SELECT event_type FROM tenure.events WHERE reason = 'Automatic expiration cleanup task'$$, ARRAY['role_revoked', 'invitation_expired']);

-- Expired projects
SELECT tenure.create_resource('acme/web', 'vm'), tenure.create_resource('acme/web', 'disk');
SELECT tenure.set_state_ok('acme/web/vm');
UPDATE tenure.projects SET end_date = current_date - 2, grace_period_days = 3 WHERE slug = 'web';
SELECT is(maintain(), '{}', 'a project is left alone in its grace period');
UPDATE tenure.projects SET grace_period_days = 2 WHERE slug = 'web';
SELECT tenure.suspend_project('acme/web'), tenure.set_customer_flags('acme', blocked => true);
SELECT is(maintain(), '{}', 'and in a blocked customer');
SELECT tenure.set_customer_flags('acme', blocked => false);
SELECT is(maintain(), '{"resources_terminating": 2}', 'then its resources are asked to terminate, suspended or not');
SELECT tenure.set_state('acme/web/vm', 'terminated');
SELECT is(maintain(), '{}', 'it waits for the last');
SELECT tenure.set_state('acme/web/disk', 'terminated');
UPDATE tenure.projects SET end_date = current_date - 1 WHERE slug IN ('lab', 'empty');

CREATE FUNCTION pg_temp.object() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE 'not this one'; END$$;
CREATE TRIGGER object BEFORE UPDATE ON tenure_private.scopes FOR EACH ROW WHEN (NEW.slug = 'lab') EXECUTE FUNCTION pg_temp.object();
SET LOCAL client_min_messages = error;
SELECT is(maintain(), '{"projects_removed": [2, 1]}', 'one project that fails does not stop the others');
SELECT ok(tenure.has_user('globex/lab', 'hank'), 'and is left whole');
DROP TRIGGER object ON tenure_private.scopes;
SELECT is(maintain(), '{"projects_removed": 1}', 'to be tried again');
SELECT is(jsonb_array_length(termination_metadata -> 'user_roles'), 3, 'the team is recorded') FROM tenure.projects WHERE slug = 'web';
SELECT results_eq('SELECT project_id FROM tenure.permission_reviews WHERE is_pending', $$SELECT sid('acme/data')$$,
                  'a removed project has no review pending');

SELECT * FROM finish();
ROLLBACK;
