BEGIN;
\ir docs.psql
SELECT no_plan();

SELECT create_role('Overseer', 'customer', '{*}'), add_user('acme', 'olga', 'Overseer'), add_user('acme/web/plans/old', 'nora', 'Browser');
SELECT refused('carol', $$SELECT set_private('acme/web')$$, '42501 PROJECT.DELETE_PERMISSION', 'closing requires removing members');
SELECT refused('olga', $$SELECT set_private('acme/web')$$, '23514 shut you out', 'its author must keep a way in');
SELECT refused('bob', $$SELECT set_private('acme/web/plans')$$, '23514 shut you out', 'a project''s admin too');
SELECT refused('system', 'SELECT ' || call, code, call) FROM (VALUES
    ($$set_private('acme')$$, '23514'), ($$set_private(NULL)$$, '22023'), ($$set_private('acme/web', NULL)$$, '22023')) t (call, code);
SELECT passes('bob@jwt', $$SELECT set_private('acme/web'), set_private('acme/web')$$, 'an admin makes the project private');
SELECT is((SELECT count(*) FROM events WHERE event_type = 'scope_privacy_changed' AND new_values = '{"is_private": true}'),
          1::bigint, 'which is recorded once');
SELECT is(ARRAY[reads('olga'), reads('alice'), reads('carol'), reads('sam')],
          '{data, data old plans web, old plans web, data lab old plans web}', 'of those above, only the customer''s owner stays');
SELECT is(why('olga', 'DOC.READ', 'acme/web/plans'), 'private: Overseer on acme; a scope below the grant is private', 'as is explained');
SELECT is(answer('olga@jwt', 'SELECT name FROM projects') || '|' || answer('alice', 'SELECT name FROM projects WHERE is_private'),
          'Data|Web', 'the relations follow');
SELECT is(answer('olga@jwt', $$SELECT 1 FROM events WHERE project_id = sid('acme/web')$$), '', 'events too');
SELECT is(answer('system', $$SELECT username FROM access_matrix('acme/web')$$), 'alice bob carol mia', 'and the matrix');
SELECT refused('olga', $$SELECT set_private('acme/web', false)$$, '42501 PROJECT.CREATE_PERMISSION', 'those shut out cannot open it');

SELECT add_public('acme/web', 'Reader'), set_private('acme/web/plans');
SELECT is(ARRAY[reads('carol'), reads('@jwt'), reads('nora')], '{web, web, old web}', 'a private folder stops the project''s grants, not those below');
SELECT remove_public('acme/web', 'Reader'), set_private('acme/web/plans', false);

SELECT create_offering('acme', 'Own'), create_offering('globex', 'Theirs');
SELECT create_resource('acme/web', 'a', 'acme/own'), create_resource('acme/web', 'b', 'globex/theirs');
SELECT add_user('globex', 'pete', 'CUSTOMER.MANAGER');
SELECT is(ARRAY[has_permission('olga', 'RESOURCE.LIST', 'acme/web/a'), has_permission('pete', 'RESOURCE.SET_STATE', 'acme/web/b')],
          '{f,t}', 'a provider is not above, unless it is the same customer');
SELECT passes('alice', $$SELECT set_private('acme/web', false)$$, 'the customer''s owner opens it');
SELECT is(reads('olga'), 'data old plans web', 'and the grants above count again');

SELECT define_permission('DOC.READ', inherits => false);
SELECT is(ARRAY[reads('carol'), reads('alice'), reads('sam')], '{web, "", data lab old plans web}', 'a permission may not inherit');
SELECT alike(why('carol', 'DOC.READ', 'acme/web/plans'), 'not inherited:%', 'as is explained');
SELECT define_permission('DOC.READ', 'Read');
SELECT is(answer('nora', $$SELECT (inherits, needs_active) FROM permissions WHERE name = 'DOC.READ'$$), '(f,f)', 'what is not given stays');
UPDATE permissions SET inherits = true, needs_active = true WHERE name = 'DOC.READ';

SELECT suspend_project('acme/web');
SELECT is(ARRAY[reads('carol'), reads('alice'), reads('sam')], '{"", data, data lab old plans web}', 'or need an active project');
SELECT alike(why('carol', 'DOC.READ', 'acme/web/plans'), 'inactive:%', 'as is explained');
SELECT ok(has_permission('carol', 'PROJECT.LIST', 'acme/web'), 'while others do not');
SELECT activate_project('acme/web'), set_customer_flags('acme', blocked => true);
SELECT is(reads('alice'), '', 'a blocked customer is inactive');
SELECT set_customer_flags('acme', blocked => false, archived => true);
SELECT is(reads('alice'), '', 'so is an archived one');
SELECT set_customer_flags('acme', archived => false);
UPDATE projects SET end_date = (now() AT TIME ZONE 'UTC')::date WHERE name = 'Web';
SELECT is(reads('alice'), 'data', 'and an expired project');
UPDATE customers SET grace_period_days = 2 WHERE name = 'Acme';
SELECT is(reads('alice'), 'data old plans web', 'but not during its grace period');

SELECT * FROM finish();
ROLLBACK;
