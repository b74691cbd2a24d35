-- Whatever can be called from outside and may write goes under the guard, so that none can forget it.
DO $$
DECLARE
    routine record;
BEGIN
    FOR routine IN
        SELECT p.oid::regprocedure AS signature, l.lanname FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang
        WHERE p.pronamespace IN ('tenure'::regnamespace, 'tenure_private'::regnamespace) AND l.lanname <> 'c'
          AND p.prosecdef AND p.provolatile = 'v' AND p.prorettype <> 'event_trigger'::regtype
    LOOP
        IF routine.lanname <> 'plpgsql' THEN
            RAISE '% may write, and so must be written in PL/pgSQL', routine.signature;
        END IF;
        EXECUTE regexp_replace(pg_get_functiondef(routine.signature), '\n LANGUAGE plpgsql\n', E'\n LANGUAGE tenure_change\n');
    END LOOP;
END $$;
