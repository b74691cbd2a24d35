-- A change reaches its rows through indexes. Its plans are kept, and one made while a table was
-- small would scan the table for every row of a bulk load. With scans priced out, the few that
-- remain must not look dear enough to compile.
DO $$
DECLARE
    routine regprocedure;
BEGIN
    FOR routine IN
        SELECT p.oid FROM pg_proc p
        WHERE p.pronamespace IN ('tenure'::regnamespace, 'tenure_private'::regnamespace)
          AND p.prosecdef AND p.provolatile = 'v'
    LOOP
        EXECUTE format('ALTER FUNCTION %s SET enable_seqscan = off SET jit = off', routine);
    END LOOP;
END $$;

-- A generic plan guesses at how many rows its probes find, and in a large installation would start
-- workers for a few dozen.
DO $$
DECLARE
    routine regprocedure;
BEGIN
    FOR routine IN
        SELECT p.oid FROM pg_proc p
        WHERE p.pronamespace IN ('tenure'::regnamespace, 'tenure_private'::regnamespace)
          AND p.provolatile = 's' AND 'plan_cache_mode=force_generic_plan' = ANY (p.proconfig)
    LOOP
        EXECUTE format('ALTER FUNCTION %s SET max_parallel_workers_per_gather = 0', routine);
    END LOOP;
END $$;
