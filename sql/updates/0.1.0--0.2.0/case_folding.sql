-- fold_case no longer turns a letter outside ASCII into one inside it. That only tells more names
-- apart, so no unique index gains a duplicate.
DO $$
DECLARE
    stale regclass;
BEGIN
    FOREACH stale IN ARRAY ARRAY(
        SELECT DISTINCT c.oid FROM pg_depend d JOIN pg_class c ON c.oid = d.objid
        WHERE d.classid = 'pg_class'::regclass AND c.relkind = 'i'
          AND (d.refclassid, d.refobjid) = ('pg_proc'::regclass, 'fold_case'::regproc))
    LOOP
        EXECUTE format('REINDEX INDEX %s', stale);
    END LOOP;
END $$;
