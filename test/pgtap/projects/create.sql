BEGIN;
SELECT no_plan();
\ir ../fixture.psql

CALL become('alice');
SELECT tenure.create_project('acme', '  Big Science ', description => 'd', start_date => current_date,
    end_date => current_date + 10, type => 'research', kind => 'course', oecd_fos_2007_code => '2.11',
    image_url => 'https://example.com/a.png', backend_id => 'b1', zone => 'east', grace_period_days => 3) AS p \gset
SELECT results_eq(
    $$SELECT name, slug, description, start_date, end_date, type, kind, oecd_fos_2007_code, image_url, backend_id, zone,
             grace_period_days, owner_id, end_date_requested_by, status, customer_id
      FROM tenure.projects WHERE slug = 'big-science'$$,
    $$VALUES ('Big Science', 'big-science', 'd', current_date, current_date + 10, 'research', 'course', '2.11',
              'https://example.com/a.png', 'b1', 'east', 3, uid('alice'), uid('alice'), 'active', sid('acme'))$$,
    'every field is kept, and the acting user is the owner');
SELECT ok(tenure.has_user(:'p', 'alice', 'PROJECT.ADMIN', 'infinity'), 'the owner is an admin for good');
SELECT is((SELECT count(*) FROM tenure.events WHERE scope_id = :'p' AND event_type = 'project_creation_succeeded'), 1::bigint);

SELECT throws_ok(format($$SELECT tenure.create_project('acme', %s)$$, arguments), state, NULL, left(arguments, 60))
FROM (VALUES
    ($$'WEB'$$, '23505'), ($$' '$$, '22023'), ('NULL', '22023'), ($$repeat('x', 501)$$, '54000'),
    ($$'x', end_date => current_date - 1$$, '22023'), ($$'x', end_date => 'infinity'$$, '22023'),
    ($$'x', start_date => '-infinity'$$, '22023'),
    ($$'x', start_date => current_date + 2, end_date => current_date + 1$$, '22023'),
    ($$'x', kind => 'secret'$$, '22023'), ($$'x', oecd_fos_2007_code => '1.8'$$, '22023'),
    ($$'x', oecd_fos_2007_code => '7'$$, '22023'), ($$'x', image_url => 'javascript:alert(1)'$$, '22P02'),
    ($$'x', grace_period_days => -1$$, '22023'), ($$'x', zone => ' '$$, '22023'),
    ($$'x', owner => gen_random_uuid()$$, '42704'), ($$'x', owner_account => 'acme/web'$$, '22023'),
    ($$'x', owner => 'bob', owner_account => gen_random_uuid()$$, '22023')) t (arguments, state);
SELECT throws_ok($$SELECT tenure.create_project(NULL, 'x')$$, '22023', NULL, 'the customer is required');
SELECT throws_ok($$SELECT tenure.create_project('acme/web', 'x')$$, '22023', NULL, 'and must be a customer');
SELECT throws_ok($$SELECT tenure.create_project('globex', 'x')$$, '42501', NULL, 'not in another organization');
SELECT is(tenure.create_project('acme', 'Chosen', id => '11111111-1111-1111-1111-111111111111'),
          '11111111-1111-1111-1111-111111111111', 'an application may choose the id');
SELECT tenure.create_project('acme', 'Brief', end_date => current_date) AS brief \gset
SELECT results_eq($$SELECT status, owner_id FROM tenure.projects WHERE slug = 'brief'$$,
                  $$VALUES ('expired', uid('alice'))$$, 'a project that ends today has an owner too');

CALL become('alice', 'jwt');
SELECT lives_ok($$SELECT tenure.create_project('acme', 'By JWT', owner => uid('bob'))$$, 'a visible user can be made the owner');
SELECT throws_ok($$SELECT tenure.create_project('acme', 'x', owner => uid('hank'))$$, '42704', NULL, 'a hidden one is unknown');
SELECT throws_ok($$SELECT tenure.create_project(sid('globex'), 'x')$$, '42704', NULL, 'so is a hidden customer');
SELECT throws_ok($$SELECT tenure.create_project('acme', 'x', id => gen_random_uuid())$$, '42501', NULL, 'a tenant cannot choose ids');
CALL become(NULL, 'jwt');
SELECT throws_ok($$SELECT tenure.create_project(sid('acme'), 'x')$$, '42501', NULL, 'anonymous callers are refused');

CALL become();
SELECT tenure.create_project('acme', 'Nobody''s') AS orphan \gset
SELECT is((SELECT owner_id FROM tenure.projects WHERE id = :'orphan'), NULL, 'System may leave a project without an owner');
SELECT tenure.create_account('acme', 'Ops') AS ops, tenure.create_account('globex', 'Far') AS far \gset
SELECT tenure.add_user('acme/ops', 'nora', 'ACCOUNT.MEMBER');
SELECT throws_ok($$SELECT tenure.create_project('acme', 'x', owner_account => 'globex/far')$$, '23514', NULL,
                 'an account owns projects only in its own customer');

CALL become('nora');
SELECT throws_ok($$SELECT tenure.create_project('acme', 'Mine')$$, '42501', NULL, 'members cannot create by default');
CALL become();
SELECT tenure.set_setting('allow_user_project_creation', 'true', 'acme');
CALL become('nora', 'login');
SELECT lives_ok($$SELECT tenure.create_project(sid('acme'), 'Mine')$$, 'with allow_user_project_creation they can');
SELECT ok(tenure.has_permission('PROJECT.DELETE', sid('acme/mine')), 'and as owners may delete it');
SELECT tenure.create_project(sid('acme'), 'Ours', owner_account => :'ops') AS ours \gset
SELECT is((SELECT owner_account_id FROM tenure.projects WHERE id = :'ours'), :'ops', 'also for their account');
CALL become('nora');
SELECT throws_ok($$SELECT tenure.create_project('acme', 'x', owner => 'bob')$$, '42501', NULL, 'but not for someone else');
SELECT throws_ok($$SELECT tenure.create_project('acme', 'x', grace_period_days => 999)$$, '42501', NULL, 'nor with a grace period');
CALL become('hank');
SELECT throws_ok($$SELECT tenure.create_project('acme', 'x')$$, '42501', NULL, 'outsiders still cannot');

CALL become();
SELECT tenure.create_role('Read only', 'account', '{*.LIST}'), tenure.create_role('Builder', 'account', '{PROJECT.*}');
SELECT tenure.set_account_role(:'ops', 'Read only');
CALL become('nora');
SELECT throws_ok($$SELECT tenure.create_project('acme', 'x')$$, '42501', NULL, 'nor can a read-only account''s members');
CALL become();
SELECT tenure.set_account_role(:'ops', 'Builder');
CALL become('nora');
SELECT lives_ok($$SELECT tenure.create_project('acme', 'Built')$$, 'an account role that allows it is no obstacle');

CALL become();
SELECT tenure.set_quota('globex', 'projects', 1);
SELECT throws_ok($$SELECT tenure.create_project('globex', 'x')$$, '23514', NULL, 'projects count toward the quota');
SELECT tenure.set_customer_flags('acme', blocked => true);
SELECT throws_ok($$SELECT tenure.create_project('acme', 'x')$$, '55000', NULL, 'nothing is created in a blocked customer');
SELECT is((SELECT count(*) FROM tenure.projects WHERE name = 'x'), 0::bigint, 'no refused call left a project');

SELECT * FROM finish();
ROLLBACK;
