-- The comments of the types' functions used to say who may execute them.
DO $$
DECLARE
    described record;
BEGIN
    FOR described IN
        SELECT p.oid::regprocedure AS function, substring(obj_description(p.oid, 'pg_proc') FROM '^For \w+: (.*)') AS text
        FROM pg_proc p WHERE p.pronamespace = 'tenure_private'::regnamespace
    LOOP
        CONTINUE WHEN described.text IS NULL;
        EXECUTE format('COMMENT ON FUNCTION %s IS %L', described.function,
                       upper(left(described.text, 1) COLLATE "C") || substr(described.text, 2));
    END LOOP;
END $$;
