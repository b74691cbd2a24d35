-- What is new belongs to the extension's owner, and is open to the roles that have an access level.
DO $$
DECLARE
    owner regrole := (SELECT e.extowner FROM pg_extension e WHERE e.extname = 'pg_tenure');
    member record;
BEGIN
    FOR member IN SELECT * FROM new_members m WHERE m.kind <> 'SEQUENCE' LOOP
        EXECUTE format('ALTER %s %s OWNER TO %s', member.kind, member.identity, owner);
        PERFORM tenure_update.run_outside_script(format('GRANT %s ON %s %s TO %s',
            CASE member.kind WHEN 'ROUTINE' THEN 'EXECUTE' ELSE relation_privileges(g.level) END,
            member.kind, member.identity, g.db_role::regrole))
        FROM granted_levels g WHERE member.schema = 'tenure' AND g.db_role <> 0;
    END LOOP;
    PERFORM tenure_update.run_outside_script(format('GRANT %s TO %s', a.object, g.db_role::regrole))
    FROM admin_objects a, granted_levels g WHERE g.level = 'admin' AND g.db_role <> 0;
    FOR member IN
        SELECT m.identity FROM tenure_update.members m JOIN pg_type t ON m.type = 'type' AND t.oid = m.objid
        LEFT JOIN pg_class c ON c.oid = t.typrelid
        WHERE t.typowner <> owner AND age(t.xmin) <= 0 AND t.typelem = 0 AND coalesce(c.relkind, 'c') = 'c'
    LOOP
        EXECUTE format('ALTER TYPE %s OWNER TO %s', member.identity, owner);
    END LOOP;
END $$;

DELETE FROM installed_shape s USING tenure_update.alterations a
WHERE (s.relation, s.part) = (a.relation, a.part) AND a.was_gained;
INSERT INTO installed_shape
SELECT a.relation, a.part FROM tenure_update.alterations a
WHERE NOT a.was_gained AND to_regclass(a.relation) IS NOT NULL
ON CONFLICT DO NOTHING;

DO $$
DECLARE
    blocker record;
BEGIN
    SELECT d.dependent, m.identity INTO blocker
    FROM tenure_update.members m JOIN tenure_update.dependents d USING (classid, objid)
    WHERE m.schema = 'tenure_update';
    IF FOUND THEN
        RAISE dependent_objects_still_exist
        USING MESSAGE = format('%s depends on %s, which is private to pg_tenure', blocker.dependent, blocker.identity),
              HINT = 'Drop it, update, and create it again.';
    END IF;
END $$;
DROP SCHEMA tenure_update CASCADE;
