BEGIN;
\ir ../resources.psql
SELECT no_plan();

SELECT tenure.create_customer('Research', 'acme');
SELECT tenure.create_project('acme/research', 'Genes', owner => 'nora');
SELECT tenure.add_user('acme/research', 'nora', 'CUSTOMER.OWNER');
SELECT tenure.set_quota('acme', 'cpu', 15), tenure.set_quota('acme', 'projects', 4);

CALL become('nora', 'login');
SELECT throws_ok($$SELECT tenure.set_quota(sid('acme/research'), 'cpu', 9)$$, '42501',
    'permission denied: CUSTOMER.SET_QUOTA is needed on the parent of customer "Research"');
SELECT throws_ok($$SELECT tenure.create_resource(sid('acme/research/genes'), 'Big', limits => '{"cpu": 6}')$$, '23514',
    'quota "cpu" of a customer above would be exceeded', 'a quota binds all below it, and keeps its figures from them');
SELECT tenure.create_resource(sid('acme/research/genes'), 'Fits', limits => '{"cpu": 5}');
SELECT throws_ok($$SELECT tenure.adjust_usage(sid('acme/research/genes'), 'cpu', -5)$$, '42501');

CALL become('alice');
SELECT lives_ok($$SELECT tenure.set_quota('acme/research', 'files', 10)$$, 'the parent''s owner sets a customer''s');
SELECT is(used('acme', 'cpu'), 15.0);
SELECT tenure.create_project('acme', 'Fourth');
SELECT throws_ok($$SELECT tenure.create_project('acme/research', 'Fifth')$$, '23514',
    'quota "projects" of customer "Acme" would be exceeded: requested 1, used 4, limit 4');
SELECT tenure.delete_project('acme/fourth');
SELECT lives_ok($$SELECT tenure.create_project('acme', 'Fifth')$$, 'a removed project frees its place');
SELECT throws_ok($$SELECT tenure.recover_project('acme/fourth')$$, '23514');

SELECT tenure.adjust_usage('acme/research/genes', 'files', 6.5), tenure.adjust_usage('acme/research', 'files', 3.5);
SELECT throws_ok($$SELECT tenure.adjust_usage('acme/research/genes', 'files', 0.5)$$, '23514',
    'quota "files" of customer "Research" would be exceeded: requested 0.5, used 10, limit 10');
SELECT throws_ok($$SELECT tenure.adjust_usage('acme/research/genes', 'files', -7)$$, '23514');
SELECT throws_ok($$SELECT tenure.adjust_usage('acme/research/genes', 'cpu', -1)$$, '23514', NULL, 'it cannot hide resources');
SELECT throws_ok($$SELECT tenure.adjust_usage('acme', 'projects', 1)$$, '22023');
SELECT throws_ok($$SELECT tenure.adjust_usage('acme', 'files', NULL)$$, '22023');
SELECT tenure.adjust_usage('acme/research/genes', 'files', -2);
SELECT is(used('acme', 'files'), 8.0, 'the application''s own usage adds up');

CALL become();
SELECT lives_ok($$SELECT tenure.move_project('acme/web', 'acme/research')$$, 'a move inside a full customer adds nothing to it');
SELECT tenure.set_quota('globex', 'cpu', 9);
SELECT throws_ok($$SELECT tenure.move_project('acme/research/web', 'globex')$$, '23514',
    'quota "cpu" of customer "Globex" would be exceeded: requested 10, used 0, limit 9');
SELECT tenure.set_quota('globex', 'cpu', 10), tenure.set_quota('globex', 'projects', 2);
SELECT tenure.move_project('acme/research/web', 'globex');
SELECT throws_ok($$SELECT tenure.create_resource('globex/lab', 'x', limits => '{"cpu": 1}')$$, '23514', NULL, 'usage arrives');
SELECT lives_ok($$SELECT tenure.create_resource('acme/data', 'x', limits => '{"cpu": 10}')$$, 'and leaves');
SELECT tenure.delete_project('acme/research/genes', soft => false);
SELECT lives_ok($$SELECT tenure.create_resource('acme/data', 'y', limits => '{"cpu": 5}')$$, 'an erased project uses nothing');
SELECT is(used('acme', 'files'), 3.5);
DELETE FROM tenure.resources WHERE name = 'y';
SELECT lives_ok($$SELECT tenure.create_resource('acme/data', 'z', limits => '{"cpu": 5}')$$, 'nor does an erased resource');

SELECT tenure.set_quota('acme', 'service_accounts', 1);
SELECT tenure.create_service_account('acme/data', 'robot') AS robot \gset
SELECT throws_ok($$SELECT tenure.create_service_account('acme', 'droid')$$, '23514');
SELECT tenure.set_user_active(:'robot', false);
SELECT lives_ok($$SELECT tenure.create_service_account('acme', 'droid')$$, 'a deactivated service account frees its place');
SELECT throws_ok(format('SELECT tenure.set_user_active(%L, true)', :'robot'), '23514');

SELECT * FROM finish();
ROLLBACK;
