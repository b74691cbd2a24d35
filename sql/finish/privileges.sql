-- Nobody starts with a right to a new object, whatever the database's default privileges say, unless
-- the script has granted it. EXECUTE on what a view, an operator, a cast or a plan calls is checked
-- against the reader, so those private functions, which are pure or guard themselves, are granted to
-- PUBLIC where they are defined. What an update only replaces keeps the privileges that it had.
DO $$
DECLARE
    by_default text := (
        SELECT string_agg(DISTINCT a.grantee::regrole::text, ', ') FROM pg_default_acl d, aclexplode(d.defaclacl) a
        WHERE a.grantee NOT IN (0, d.defaclrole) AND pg_get_userbyid(d.defaclrole) = current_user);
    member record;
BEGIN
    FOR member IN
        SELECT m.kind, m.identity,
               concat_ws(', ', CASE WHEN NOT (m.kind = 'ROUTINE' AND i.objoid IS NOT NULL) THEN 'PUBLIC' END,
                         by_default) AS grantees
        FROM new_members m LEFT JOIN pg_init_privs i ON (i.classoid, i.objoid) = (m.classid, m.objid)
    LOOP
        CONTINUE WHEN member.grantees = '';
        EXECUTE format('REVOKE ALL ON %s %s FROM %s', member.kind, member.identity, member.grantees);
    END LOOP;
END $$;
