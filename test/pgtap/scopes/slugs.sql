BEGIN;
\ir ../fixture.psql
SELECT no_plan();

CREATE FUNCTION slug_for(name text, parent text DEFAULT NULL) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    made uuid := tenure.create_customer(name, parent);
BEGIN
    RETURN (SELECT slug FROM tenure.scopes WHERE id = made);
END $$;

SELECT is(slug_for('  Hello, World! '), 'hello-world', 'lower case, with dashes between');
SELECT is(slug_for('Ünï Проект 7'), 'ünï-проект-7', 'letters of any script');
SELECT is(slug_for('ACME'), 'acme-2', 'a sibling has it');
SELECT is(slug_for('Acme 3'), 'acme-3', 'a name can take a suffix');
SELECT is(slug_for('acme!'), 'acme-4', 'which is then skipped');
SELECT is(slug_for('Acme', 'acme'), 'acme', 'only siblings count');
SELECT is(slug_for('Web', 'acme'), 'web-2', 'of whatever type');
SELECT is(slug_for('***'), 'customer', 'with no letters, the type''s name');
SELECT is(slug_for('???'), 'customer-2', 'which takes suffixes too');
SELECT is(slug_for('a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'), 'customer-a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11',
    'a top-level slug never looks like a uuid');
SELECT is(slug_for(md5('x'), 'acme'), md5('x'), 'one below may');
SELECT is(slug_for('οδος'), 'οδος', 'the slug keeps its letters');
SELECT is(slug_for('οδοσ'), 'οδοσ-2', 'and is compared as paths are');

SELECT tenure.update_scope('acme/web', 'Shop');
SELECT is(tenure.scope_path(sid('acme/web')), 'acme/web', 'a slug survives a rename');

ANALYZE tenure_private.scopes;
SELECT is(count(DISTINCT slug_for('Twin', 'globex')), 1000::bigint, 'a thousand of one name') FROM generate_series(1, 1000);
CREATE TEMP VIEW reads AS
SELECT idx_scan FROM pg_stat_xact_all_tables WHERE relid = 'tenure_private.scopes'::regclass;
SELECT idx_scan AS probes FROM reads \gset
SELECT is(tenure_private.free_slug(sid('globex'), 'Twin', 'customer'), 'twin-1001', 'leave no gaps')
FROM set_config('search_path', 'public, tenure_private', true);
SELECT cmp_ok(idx_scan - :probes, '<=', 22::bigint, 'and the next is found in logarithmic time') FROM reads;

SELECT * FROM finish();
ROLLBACK;
