-- A long scan by staff reads the keys at once. Its answers are those of the lookups.
BEGIN;
\ir ../fixture.psql
SELECT no_plan();

SELECT tenure.define_permission('DOC.READ');
SELECT tenure.set_external_key(tenure.create_resource(CASE WHEN n % 2 = 0 THEN 'acme/web' ELSE 'acme/data' END::text::tenure.scope_ref, 'r' || n), k)
FROM unnest('{0,1,63,64,-1,-64,-65,9223372036854775807,-9223372036854775808,007,+8,9x}'::text[]) WITH ORDINALITY v (k, n);
SELECT tenure.set_external_key('acme/web', 2);

CREATE TABLE numbers AS
SELECT n FROM generate_series(1, 20), (SELECT generate_series(-70, 70) UNION ALL VALUES (NULL), (9223372036854775807), (-9223372036854775808)) v (n);
GRANT SELECT ON numbers TO PUBLIC;
CREATE VIEW passed AS
SELECT n, count(*) FROM numbers WHERE tenure.has_permission_on_key('DOC.READ', 'resource', n) GROUP BY n;
GRANT SELECT ON passed TO PUBLIC;
CREATE FUNCTION expect(keys bigint[], label text) RETURNS text LANGUAGE sql
RETURN bag_eq('TABLE passed', format('SELECT n, 20::bigint FROM unnest(%L::bigint[]) n', keys), label);

CALL become('sam');
SELECT expect('{0,1,63,64,-1,-64,-65,9223372036854775807,-9223372036854775808}', 'only keys of that type, spelled as numbers are');
SELECT is((SELECT count(*) FROM numbers WHERE n BETWEEN -70 AND 70 AND tenure.has_permission_on_key('DOC.READ', 'resource', n::smallint)),
          7 * 20::bigint, 'for a smaller integer too');
SELECT is((SELECT count(*) FROM numbers WHERE tenure.has_permission_on_key('DOC.READ', CASE WHEN n < 3 THEN 'project' ELSE 'resource' END, n)),
          4 * 20::bigint, 'the type may change from row to row');

CALL become();
CREATE FUNCTION lookups() RETURNS bigint LANGUAGE sql RETURN (SELECT hits + misses FROM tenure.cache_stats());
CREATE TABLE ones AS SELECT 1::bigint AS n FROM generate_series(1, 5000);
GRANT SELECT ON ones TO PUBLIC;
SELECT lookups() AS before \gset
SELECT is((SELECT count(*) FROM ones WHERE tenure.has_permission_on_key('DOC.READ', 'resource', n)), 5000::bigint);
SELECT cmp_ok(lookups() - :before, '<', 1000::bigint, 'most rows take no lookup');

-- This call site outlives each statement.
CREATE FUNCTION passes(key bigint) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    RETURN tenure.has_permission_on_key('DOC.READ', 'resource', key);
END $$;
SELECT is((SELECT count(*) FROM ones WHERE passes(n)), 5000::bigint);
SELECT tenure.set_external_key('acme/web/r2', 5);
SELECT is((SELECT count(*) FROM ones WHERE passes(n)), 0::bigint, 'a key that was changed is gone');

CALL become('carol');
SELECT expect('{}', 'nobody else passes');
CALL become('bob');
SELECT expect('{5,64,-64,9223372036854775807}', 'and others keep their own answers');
CALL become('dave');
SELECT is((SELECT count(*) FILTER (WHERE passes(n)) FROM (SELECT 0 FROM ones) z (n)), 5000::bigint);
CALL become('bob');
SELECT is(passes(0), false, 'which the next user does not inherit');
CALL become('sam');
SELECT tenure.limit_access(within => 'acme/web');
SELECT expect('{5,64,-64,9223372036854775807}', 'and a limit binds staff');

SELECT * FROM finish();
ROLLBACK;
