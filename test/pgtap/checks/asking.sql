BEGIN;
\ir ../fixture.psql
SELECT no_plan();

DO $$ BEGIN
    PERFORM tenure.create_offering('globex', 'Cloud');
    PERFORM tenure.create_resource('acme/web', 'vm', 'globex/cloud');
    PERFORM tenure.create_account('acme', 'Ops');
    PERFORM tenure.add_user('acme/ops', 'nora'), tenure.add_account('acme/web', 'acme/ops');
    PERFORM tenure.set_external_key('acme/web', 42);
END $$;
CREATE FUNCTION paths(ids uuid[]) RETURNS text LANGUAGE sql
RETURN (SELECT string_agg(tenure.scope_path(i), ' ' ORDER BY tenure.scope_path(i)) FROM unnest(ids) i);

SELECT is(tenure.has_permission(u, p, s), false, 'false, never NULL')
FROM (VALUES (NULL::uuid, 'PROJECT.LIST'::tenure.permission, sid('acme')), (uid('sam'), NULL, sid('acme')),
             (uid('sam'), 'PROJECT.LIST', NULL), (gen_random_uuid(), 'PROJECT.LIST', sid('acme')),
             (uid('sam'), 'PROJECT.LIST', gen_random_uuid()), (uid('sue'), 'PROJECT.LIST', sid('acme')),
             (uid('sam'), 'PROJECT.LIST', '00000000-0000-0000-0000-000000000000')) v (u, p, s);
SELECT ok(tenure.has_permission('PROJECT.LIST', 'acme') AND NOT tenure.has_permission('PROJECT.LIST', gen_random_uuid()),
          'System passes on every known scope');
SELECT throws_ok($$SELECT tenure.has_permission('sam', 'project.lst', 'acme')$$, '42704',
                 'permission "PROJECT.LST" does not exist');
CREATE FUNCTION hint_of(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    hint text;
BEGIN
    EXECUTE statement;
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
    RETURN hint;
END $$;
SELECT alike(hint_of($$SELECT tenure.has_permission('project.lst', NULL)$$), 'Perhaps you meant "PROJECT.LIST".%');

SELECT lives_ok($$SELECT tenure.require_permission('carol', 'PROJECT.LIST', 'acme/web')$$);
SELECT throws_ok($$SELECT tenure.require_permission('carol', 'PROJECT.UPDATE', 'acme/web')$$, '42501');
SELECT throws_ok($$SELECT tenure.require_permission('PROJECT.UPDATE', NULL)$$, '42501');
SELECT is(ARRAY[tenure.has_any_permission('carol', p, 'acme/web'), tenure.has_all_permissions('carol', p, 'acme/web')],
          expected, format('any and all of %s', p))
FROM (VALUES ('{PROJECT.LIST,RESOURCE.LIST}'::text[], '{t,t}'::boolean[]), ('{PROJECT.LIST,PROJECT.UPDATE}', '{t,f}'),
             ('{PROJECT.LIST,NULL}', '{t,f}'), ('{PROJECT.UPDATE}', '{f,f}'), ('{}', '{f,f}'), (NULL, '{f,f}')) v (p, expected);
SELECT throws_ok($$SELECT tenure.has_any_permission('carol', '{PROJECT.LIST,TYPO}', 'acme/web')$$, '42704');

SELECT is(tenure.has_permission_via(who, 'RESOURCE.SET_STATE', 'acme/web/vm', path), expected, format('%s via %s', who, path))
FROM (VALUES ('alice', '{project.customer}'::text[], true), ('alice', '{*,project,offering.customer}', false),
             ('gina', '{offering.customer}', true), ('gina', '{offering}', false), ('bob', '{call,project}', true),
             ('sam', '{*}', true)) v (who, path, expected);
SELECT throws_ok($$SELECT tenure.has_permission_via('alice', 'PROJECT.LIST', 'acme', '{project,offering}')$$, '22023');
SELECT ok(tenure.has_permission_via('alice', 'PROJECT.LIST', 'acme/web', '{nonexistent,project.nothing,customer}'),
          'a path that names no type is skipped while another applies');
SELECT throws_ok($$SELECT tenure.has_permission_via('alice', 'PROJECT.LIST', 'acme', '{projcet}')$$, '22023');
SELECT throws_ok($$SELECT tenure.has_permission_via('alice', 'PROJECT.LIST', 'acme', '{*,project..customer}')$$, '22023',
                 'invalid path "project..customer"');

SELECT ok(tenure.has_permission_on_key('carol', 'PROJECT.LIST', 'project', 42)
          AND tenure.has_permission_on_key('carol', 'PROJECT.LIST', 'project', 42::smallint)
          AND tenure.has_permission_on_key('carol', 'PROJECT.LIST', 'project', '42'), 'a key is found by number or text');
SELECT ok(NOT tenure.has_permission_on_key('PROJECT.LIST', 'customer', 42)
          AND NOT tenure.has_permission_on_key('PROJECT.LIST', 'project', '042')
          AND NOT tenure.has_permission_on_key('PROJECT.LIST', 'project', ''), 'and only within its type, exactly');
SELECT throws_ok($$SELECT tenure.has_permission_on_key('PROJECT.LIST', 'projcet', 42)$$, '42704');

SELECT is(paths(ARRAY(SELECT tenure.permitted_scopes('gina', 'RESOURCE.LIST'))), 'acme/web/vm globex globex/cloud globex/lab');
SELECT is(paths(ARRAY(SELECT tenure.permitted_scopes('gina', 'RESOURCE.UPDATE', 'resource'))), NULL);
SELECT is(paths(ARRAY(SELECT tenure.get_connected_projects_by_permission('alice', 'PROJECT.UPDATE'))), 'acme/data acme/web');
SELECT is(paths(ARRAY(SELECT tenure.get_connected_customers_by_permission('sam', 'PROJECT.UPDATE'))), 'acme globex');
SELECT throws_ok($$SELECT tenure.permitted_scopes('sam', 'PROJECT.LIST', 'nope')$$, '42704');
SELECT set_eq($$SELECT tenure.get_permissions('nora', 'acme/ops')::text$$, '{ACCOUNT.LIST}'::text[]);
SELECT bag_eq($$SELECT tenure.get_users_with_permission('acme/web/vm', 'RESOURCE.LIST')$$,
              $$SELECT uid(n) FROM unnest('{alice,bob,carol,gina,nora}'::text[]) n$$);
SELECT bag_eq($$SELECT tenure.get_users_with_permission('acme/web/vm', 'RESOURCE.SET_STATE', true)$$,
              $$SELECT uid(n) FROM unnest('{gina,sam}'::text[]) n$$);

CALL become('carol', 'jwt');
SELECT ok(tenure.has_permission('carol', 'PROJECT.LIST', 'acme/web'), 'a member asks about themselves');
SELECT throws_ok('SELECT tenure.' || call, '42501', NULL, 'but not about others: ' || call)
FROM unnest(ARRAY[
    $$has_permission('bob', 'PROJECT.LIST', 'acme/web')$$, $$require_permission('bob', 'PROJECT.LIST', 'acme/web')$$,
    $$has_any_permission('bob', '{PROJECT.LIST}', 'acme/web')$$, $$has_permission_via('bob', 'PROJECT.LIST', 'acme/web', '{*}')$$,
    $$has_permission_on_key('bob', 'PROJECT.LIST', 'project', 42)$$, $$permitted_scopes('bob', 'PROJECT.LIST')$$,
    $$get_permissions('bob', 'acme/web')$$, $$explain_permission('bob', 'PROJECT.LIST', 'acme/web')$$,
    $$get_users_with_permission('acme/web', 'PROJECT.LIST')$$]) call;
SELECT is(tenure.has_permission_via('carol', 'PROJECT.LIST', sid('globex'), '{project}'), false,
          'no error tells the type of a hidden scope');
SELECT results_eq($$SELECT step FROM tenure.explain_permission('carol', 'PROJECT.LIST', sid('globex'))$$,
                  '{unknown scope}'::text[], 'nor does an explanation');

SELECT is((SELECT tenure.current_user_id() WHERE set_config('request.jwt.claims', claims, true) IS NOT NULL), expected, claims)
FROM (VALUES ('{"role": "x", "sub": "bob"}', uid('bob')), ('{"sub": "Bob"}', NULL), ('{"a": {"sub": "bob"}}', NULL), ('{"sub": ["bob"]}', NULL),
             ('{"sub": "bob"', NULL), ('{"sub": "bob", "sub": "sam"}', NULL), ('"bob"', NULL), ('', NULL)) v (claims, expected);

CALL become();
CREATE SCHEMA theirs AUTHORIZATION t_login;
SET LOCAL ROLE t_login;
CREATE MATERIALIZED VIEW theirs.seen AS SELECT name FROM tenure.projects WITH NO DATA;
CREATE MATERIALIZED VIEW theirs.made AS SELECT tenure.create_user('intruder', is_staff => true) WITH NO DATA;
RESET ROLE;
REFRESH MATERIALIZED VIEW theirs.seen;
SELECT is_empty('SELECT * FROM theirs.seen', 'a refresh by a superuser does not lend the view''s owner System''s sight');
SELECT throws_ok('REFRESH MATERIALIZED VIEW theirs.made', '42501', NULL, 'nor its powers');

SELECT * FROM finish();
ROLLBACK;
