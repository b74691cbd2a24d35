BEGIN;
SELECT no_plan();
\ir ../fixture.psql

-- The private tables, events aside, in which any of these ids occurs.
CREATE FUNCTION pg_temp.tables_naming(ids uuid[]) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    t regclass;
    named boolean;
BEGIN
    FOR t IN SELECT c.oid FROM pg_class c
             WHERE c.relnamespace = 'tenure_private'::regnamespace AND c.relkind = 'r' AND c.relname !~ '^(events|change_log)$' LOOP
        EXECUTE format('SELECT EXISTS (SELECT FROM %s t WHERE t::text ~ %L)', t, array_to_string(ids, '|')) INTO named;
        RETURN QUERY SELECT t::text WHERE named;
    END LOOP;
END $$;

SELECT tenure.create_customer('Sub', 'acme'), tenure.create_account('acme', 'Ops'), tenure.set_setting('review_interval', '1 day', 'acme');
SELECT tenure.add_user('acme/ops', 'nora', 'ACCOUNT.MEMBER'), tenure.add_account('acme/web', 'acme/ops', 'PROJECT.MEMBER');
SELECT tenure.create_project('acme/sub', 'Owned', owner_account => 'acme/ops');
SELECT tenure.create_offering('acme', 'Cloud', '{"enable_resource_projects": true}') AS cloud \gset
SELECT tenure.set_component('acme/cloud', 'cpu'), tenure.create_role('OPERATOR', 'resource', '{RESOURCE.LIST}', 'acme/cloud');
SELECT tenure.create_role('AUDITOR', 'project', '{PROJECT.LIST}', 'acme'), tenure.add_user('acme/web', 'hank', 'AUDITOR');
SELECT tenure.create_resource('acme/web', 'k8s', 'acme/cloud', '{"cpu": 4}');
SELECT tenure.create_resource_project('acme/web/k8s', 'ns');
SELECT tenure.create_resource('globex/lab', 'rented', 'acme/cloud');
SELECT tenure.add_user('globex/lab/rented', 'gina', 'OPERATOR');
SELECT tenure.add_user('acme/web/k8s', 'dave', 'OPERATOR'), tenure.set_quota('acme/web', 'cpu', 8), tenure.set_quota('acme', 'projects', 3);
SELECT tenure.adjust_usage('acme/web', 'seats', 2), tenure.create_project_role('acme/web', 'Narrow');
SELECT tenure.set_project_role('acme/web', 'Narrow', user_id => 'carol'), tenure.open_review('acme/web');
SELECT tenure.invite('acme/web', email => 'a@example.com'), tenure.invite('acme/data', account => 'acme/ops');
SELECT tenure.create_service_account('acme/web', 'ci', 'PROJECT.MEMBER') AS robot, tenure.create_service_account('acme', 'sync') \gset
SELECT tenure.create_checklist('acme', 'Intake') AS checklist \gset
SELECT tenure.set_project_checklist('acme', :'checklist'), tenure.add_question(:'checklist', 'Why?') AS question \gset
SELECT tenure.answer_question('acme/web', :'question', 'Because');
SELECT tenure_private.subtree_of(sid('acme/web')) || :'robot'::uuid AS web,
       array_remove(tenure_private.subtree_of(sid('acme')), :'cloud') || :'checklist'::uuid || :'question'::uuid AS acme \gset
SELECT cmp_ok((SELECT count(*) FROM pg_temp.tables_naming(:'web')), '>=', 9::bigint, 'the project is named all over');

CALL become('sam', 'jwt');
SELECT lives_ok($$SELECT tenure.delete_project(sid('acme/web'), soft => false)$$, 'staff erase a project, live resources and all');
CALL become();
SELECT is_empty(format('SELECT pg_temp.tables_naming(%L)', :'web'), 'nothing refers to it');
SELECT results_eq($$SELECT event_type FROM tenure.events WHERE event_type ~ '^(project|resource).*_deletion_' ORDER BY id$$,
                  ARRAY['resource_project_deletion_succeeded', 'resource_deletion_succeeded', 'project_deletion_succeeded'],
                  'each scope''s deletion is an event');
SELECT lives_ok($$SELECT tenure.create_project('acme', 'Web')$$, 'its quota and its name are free');

CALL become('alice');
SELECT throws_ok($$SELECT tenure.delete_offering('acme/cloud')$$, '55000', NULL, 'an offering with live resources stays');
SELECT throws_ok($$SELECT tenure.delete_customer('acme', true)$$, '42501', NULL, 'a top-level customer is staff''s to delete');
SELECT throws_ok($$SELECT tenure.delete_customer('acme/sub')$$, '55000', NULL, 'contents need cleanup');
SELECT throws_ok($$SELECT tenure.delete_customer('acme/sub', NULL)$$, '22023');
SELECT throws_ok($$SELECT tenure.delete_customer('acme/sub', true)$$, '42501', NULL, 'cleanup is no way round "only staff erase projects"');
SELECT tenure.create_customer('Empty', 'acme'), tenure.create_offering('acme', 'Unused');
SELECT lives_ok($$SELECT tenure.delete_customer('acme/empty'), tenure.delete_offering('acme/unused')$$, 'an owner deletes what is empty');
CALL become('gina', 'jwt');
SELECT throws_ok($$SELECT tenure.delete_offering(sid('acme/cloud'))$$, '42501', NULL, 'a consumer cannot delete the offering');
SELECT throws_ok($$SELECT tenure.delete_customer(sid('acme/sub'), true)$$, '42704', NULL, 'a hidden customer is unknown');

CALL become();
SELECT throws_ok($$SELECT tenure.delete_customer('acme', true)$$, '55000', NULL, 'nor does a provider go while others use its offering');
SELECT tenure.set_state('globex/lab/rented', s::tenure.lifecycle_state) FROM unnest('{ok,terminating,terminated}'::text[]) s;
SELECT tenure.set_customer_flags('acme/sub', blocked => true);
SELECT throws_ok($$SELECT tenure.delete_customer('acme', true)$$, '55000', NULL, 'or with a blocked customer inside');
SELECT tenure.set_customer_flags('acme/sub', blocked => false);
SELECT tenure.delete_customer('acme', true);
SELECT is_empty(format('SELECT pg_temp.tables_naming(%L)', :'acme'), 'nothing refers to the customer or its contents');
SELECT results_eq(format('SELECT pg_temp.tables_naming(ARRAY[%L::uuid])', :'cloud'), ARRAY['tenure_private.scopes'],
                  'only the terminated resource names the offering');
SELECT ok(NOT tenure.has_permission('gina', 'RESOURCE.SET_STATE', 'globex/lab/rented'), 'so provider rights do not fall to the consumer');
SELECT is_empty('TABLE tenure.service_accounts');
SELECT is_empty('TABLE tenure_private.mail_queue', 'no mail is left to send');
SELECT ok(tenure.has_permission('hank', 'PROJECT.UPDATE', 'globex/lab'), 'other organizations are untouched');

SELECT * FROM finish();
ROLLBACK;
