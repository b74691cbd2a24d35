-- Nobody starts with any right, whatever the database's default privileges say.
DO $$
DECLARE
    grantee text;
BEGIN
    FOR grantee IN
        SELECT 'PUBLIC'
        UNION
        SELECT a.grantee::regrole::text
        FROM pg_default_acl d, aclexplode(d.defaclacl) a
        WHERE a.grantee NOT IN (0, d.defaclrole) AND pg_get_userbyid(d.defaclrole) = current_user
    LOOP
        EXECUTE format('REVOKE ALL ON SCHEMA tenure, tenure_private FROM %s', grantee);
        EXECUTE format('REVOKE ALL ON ALL ROUTINES IN SCHEMA tenure, tenure_private FROM %s', grantee);
        EXECUTE format('REVOKE ALL ON ALL TABLES IN SCHEMA tenure, tenure_private FROM %s', grantee);
        EXECUTE format('REVOKE ALL ON ALL SEQUENCES IN SCHEMA tenure, tenure_private FROM %s', grantee);
    END LOOP;
END $$;

-- EXECUTE on what a view, an operator, a cast or a plan calls is checked against the reader. Those
-- private functions are pure or guard themselves, and their comments begin with "For ".
DO $$
DECLARE
    routine regprocedure;
BEGIN
    FOR routine IN
        SELECT p.oid FROM pg_proc p
        WHERE p.pronamespace = 'tenure_private'::regnamespace
          AND obj_description(p.oid, 'pg_proc') ~ '^For (views|types|plans): '
    LOOP
        EXECUTE format('GRANT EXECUTE ON ROUTINE %s TO PUBLIC', routine);
    END LOOP;
END $$;
