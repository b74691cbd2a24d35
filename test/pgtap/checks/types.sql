BEGIN;
\ir ../fixture.psql
SELECT no_plan();

SELECT is('listVolumes'::tenure.permission::text, 'LISTVOLUMES', 'a permission prints in upper case');
SELECT ok('doc.read'::tenure.permission = 'DOC.READ', 'and compares without the schema on the path');
SELECT ok('a.b.c'::tenure.permission ~ 'A*C', '* covers dots');
SELECT ok(NOT 'a.b.c'::tenure.permission ~ 'A*B', 'and must cover the whole name');
SELECT throws_ok($$SELECT 'a b'::tenure.permission$$, '22P02', 'invalid permission "a b"');
SELECT throws_ok($$SELECT 'a*'::tenure.permission$$, '22P02');
SELECT throws_ok($$SELECT repeat('a', 256)::tenure.permission_pattern$$, '54000');
SELECT is((SELECT count(DISTINCT p) FROM unnest('{a,A,b}'::tenure.permission[]) p), 2::bigint);
CREATE TABLE named (p tenure.permission);
SELECT lives_ok('CREATE INDEX ON named (p); CREATE INDEX ON named USING hash (p)');
SELECT ok('a'::varchar <> 'A'::varchar AND 'ab'::varchar ~ '^a'::varchar, 'the casts leave varchar operators alone');

SELECT is('ALICE'::tenure.user_ref::uuid, uid('alice'), 'a username ignores case');
SELECT is('Acme/WEB'::varchar::tenure.scope_ref::text, sid('acme/web')::text, 'a path too, and prints as the uuid');
SELECT is('00000000000000000000000000000001'::tenure.scope_ref::uuid, '00000000-0000-0000-0000-000000000001',
          'a uuid is taken as it is');
SELECT throws_ok($$SELECT 'zed'::tenure.user_ref$$, '42704', 'user "zed" does not exist');
SELECT throws_ok(format('SELECT %L::tenure.scope_ref', p), '42704', format('scope "%s" does not exist', p))
FROM unnest('{"",web,acme/,/acme,acme//web,acme/lab}'::text[]) p;
SELECT lives_ok($$DO $do$ BEGIN
    PERFORM tenure.create_customer('Fresh');
    PERFORM tenure.create_project('fresh', 'One');
    PERFORM tenure.create_resource('fresh/one', 'vm');
END $do$ $$, 'a literal sees what its own block has made');

CALL become('carol', 'login');
SELECT is('acme/web'::tenure.scope_ref::uuid, sid('acme/web'), 'a member names their project');
SELECT throws_ok($$SELECT 'globex/lab'::tenure.scope_ref$$, '42704', 'scope "globex/lab" does not exist');
SELECT is(tenure.scope_path(sid('acme/web')), 'acme/web');
SELECT is(tenure.scope_path(sid('globex/lab')), NULL, 'a hidden scope has no path');
CALL become(NULL, 'jwt');
SELECT throws_ok($$SELECT 'alice'::tenure.user_ref$$, '42704', NULL, 'the anonymous can name nobody');

SELECT * FROM finish();
ROLLBACK;
