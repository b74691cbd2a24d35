DO $$
DECLARE
    routine regprocedure;
    settings text;
BEGIN
    FOR routine, settings IN
        SELECT p.oid, CASE
            -- A change reaches its rows through indexes. Its plans are kept, and one made while a table
            -- was small would scan the table for every row of a bulk load. With scans priced out, the
            -- few that remain must not look dear enough to compile.
            WHEN p.provolatile = 'v' AND p.prosecdef THEN 'SET enable_seqscan = off SET jit = off'
            -- A generic plan guesses at how many rows its probes find, and in a large installation would
            -- start workers for a few dozen.
            WHEN p.provolatile = 's' AND 'plan_cache_mode=force_generic_plan' = ANY (p.proconfig)
                THEN 'SET max_parallel_workers_per_gather = 0' END
        FROM pg_proc p WHERE p.pronamespace IN ('tenure'::regnamespace, 'tenure_private'::regnamespace)
    LOOP
        CONTINUE WHEN settings IS NULL;
        EXECUTE format('ALTER FUNCTION %s %s', routine, settings);
    END LOOP;
END $$;
