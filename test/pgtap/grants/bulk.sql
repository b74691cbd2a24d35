-- Work is counted in index entries read, on tables that ANALYZE has never seen.
BEGIN;
\ir ../roles.psql
SELECT plan(3);

CREATE FUNCTION entries_read(statement text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    tally CONSTANT text := $q$SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class
        WHERE relnamespace = 'tenure_private'::regnamespace AND relname ~ '^(grants|role_rules|project_role_holders)'$q$;
    before numeric;
    after numeric;
BEGIN
    EXECUTE tally INTO before;
    EXECUTE statement;
    EXECUTE tally INTO after;
    RETURN after - before;
END $$;

CREATE TEMP TABLE crowd AS SELECT n, create_user('user ' || n) AS id FROM generate_series(1, 1000) n;
SELECT create_project_role('acme/web', 'Safe'), create_account('acme', 'Crew'), create_role('Long', 'project');

SELECT cmp_ok(entries_read($$SELECT add_rule('Long', ('P' || n || '*')::permission_pattern, 'allow') FROM crowd$$) / 1000,
              '<', 10.0, 'add_rule by System does not read the other rules');
SELECT act_as('alice');
SELECT cmp_ok(entries_read($$SELECT add_user('acme/web', id, project_role => 'Safe') FROM crowd$$) / 1000,
              '<', 100.0, 'add_user does not read the rest of the team');
SELECT cmp_ok(entries_read($$SELECT add_user('acme/crew', id) FROM crowd$$) / 1000,
              '<', 100.0, 'nor the rest of an account');

SELECT * FROM finish();
ROLLBACK;
