CREATE VIEW present_shape (relation, part) AS
WITH own AS (
    SELECT c.oid, n.nspname || '.' || c.relname AS name, c.relkind, c.relowner, c.relacl, c.relrowsecurity,
           c.relpersistence, n.nspname = 'tenure_private' AS is_private
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname IN ('tenure', 'tenure_private') AND c.relkind IN ('r', 'v'))
SELECT o.name::text, p.part
FROM own o, LATERAL (
    SELECT format('column %s %s%s', a.attname, t.typname, CASE WHEN a.attnotnull THEN ' not null' END)
    FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid WHERE a.attrelid = o.oid AND a.attnum > 0
    UNION ALL
    SELECT format('index %s', c.relname) FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
    WHERE i.indrelid = o.oid AND i.indisvalid
    UNION ALL
    SELECT format('constraint %s', c.conname) FROM pg_constraint c WHERE c.conrelid = o.oid AND c.contype IN ('c', 'f')
    UNION ALL
    SELECT format('trigger %s (%s)', t.tgname, CASE t.tgenabled WHEN 'O' THEN 'enabled' WHEN 'A' THEN 'enabled always'
                                                    WHEN 'R' THEN 'enabled on replicas' ELSE 'disabled' END)
    FROM pg_trigger t WHERE t.tgrelid = o.oid AND NOT t.tgisinternal
    UNION ALL
    SELECT format('rule %s', r.rulename) FROM pg_rewrite r WHERE r.ev_class = o.oid AND r.rulename <> '_RETURN'
    UNION ALL
    SELECT format('child table %s', i.inhrelid::regclass) FROM pg_inherits i WHERE i.inhparent = o.oid
    UNION ALL
    SELECT 'row-level security' WHERE o.relrowsecurity
    UNION ALL
    SELECT 'unlogged storage' WHERE o.relpersistence = 'u'
    UNION ALL
    SELECT DISTINCT format('privilege for %s', coalesce(nullif(a.grantee, 0)::regrole::text, 'PUBLIC'))
    FROM aclexplode(o.relacl) a WHERE o.is_private AND a.grantee <> o.relowner) p (part);
COMMENT ON VIEW present_shape IS
'The parts of the extension''s relations, in words that do not depend on the server''s version';

CREATE VIEW installation_findings (severity, object, problem, fix) AS
SELECT CASE WHEN i.part IS NULL AND p.part ~ '^(index|privilege|constraint) |^trigger .*\(enabled\)$'
            THEN 'warning' ELSE 'error' END,
       relation,
       CASE WHEN i.part IS NULL THEN 'was altered: it has gained ' ELSE 'was altered: it has lost ' END || part,
       'undo the change'
FROM installed_shape i FULL JOIN (SELECT s.relation COLLATE "C", s.part COLLATE "C" FROM present_shape s) p
    USING (relation, part)
WHERE (i.part IS NULL OR p.part IS NULL) AND relation IN (SELECT s.relation FROM installed_shape s)
UNION ALL
SELECT 'warning', 'event trigger ' || t.evtname::text, 'is disabled, so ' || e.consequence,
       format('ALTER EVENT TRIGGER %I ENABLE', t.evtname)
FROM pg_event_trigger t
JOIN (VALUES ('protect_new_partitions', 'new partitions stay unprotected'), ('keep_locked', 'no protection is locked'))
     e (routine, consequence) ON t.evtfoid = to_regproc('tenure_private.' || e.routine)
WHERE t.evtenabled IN ('D', 'R');
COMMENT ON VIEW installation_findings IS 'What doctor finds in the extension itself';

CREATE FUNCTION sequence_findings() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
DECLARE
    owned record;
    next_value bigint;
    highest bigint;
BEGIN
    FOR owned IN
        SELECT format('tenure_private.%I', s.relname) AS sequence, d.refobjid::regclass AS tbl, a.attname
        FROM pg_class s
        JOIN pg_depend d ON d.classid = 'pg_class'::regclass AND d.objid = s.oid AND d.refclassid = 'pg_class'::regclass
        JOIN pg_attribute a ON (a.attrelid, a.attnum) = (d.refobjid, d.refobjsubid)
        WHERE s.relnamespace = 'tenure_private'::regnamespace AND s.relkind = 'S'
    LOOP
        EXECUTE format('SELECT s.last_value + s.is_called::integer, (SELECT max(%I) FROM %s) FROM %s s',
                       owned.attname, owned.tbl, owned.sequence) INTO next_value, highest;
        RETURN QUERY
        SELECT 'error', owned.sequence, 'is behind its table, so changes will fail',
               format('SELECT setval(%L, %s)', owned.sequence, highest)
        WHERE next_value <= highest;
    END LOOP;
END $$;
COMMENT ON FUNCTION sequence_findings IS 'The sequences that a restore has set back without replacing their tables';
