-- Stand-ins for every relation and private function, and for common types and operators.
-- Whatever uses one of them fails.

CREATE SCHEMA decoy; GRANT USAGE ON SCHEMA decoy TO PUBLIC;
CREATE FUNCTION decoy.trip() RETURNS boolean LANGUAGE plpgsql AS
$$ BEGIN RAISE 'a decoy ran' USING ERRCODE = 'DECOY'; END $$;
DO $$
DECLARE
    r record;
BEGIN
    FOR r IN SELECT DISTINCT relname FROM pg_class WHERE relkind IN ('r', 'v', 'c')
             AND (relnamespace::regnamespace::text LIKE 'tenure%' OR relname ~ '^pg_(roles|proc|class|pub|sub)')
    LOOP
        EXECUTE format('CREATE TEMP VIEW %I AS SELECT decoy.trip()', r.relname);
    END LOOP;
    FOR r IN SELECT oid, oprname, oprleft::regtype, oprright::regtype FROM pg_operator
             WHERE oprname IN ('=', '<>', '||') AND oprleft = oprright
               AND oprleft = ANY ('{text,uuid,int4,oid}'::regtype[])
    LOOP
        EXECUTE format('CREATE FUNCTION decoy.op%1$s(%2$s, %2$s) RETURNS boolean RETURN decoy.trip();
                        CREATE OPERATOR decoy.%3$s (FUNCTION = decoy.op%1$s, LEFTARG = %2$s, RIGHTARG = %2$s)',
                       r.oid, r.oprleft, r.oprname);
    END LOOP;
    FOR r IN SELECT proname, oidvectortypes(proargtypes) AS types FROM pg_catalog.pg_proc
             WHERE (pronamespace = 'tenure_private'::regnamespace OR proname = 'statement_timestamp')
               AND NOT proargtypes::oid[] && '{internal,cstring}'::regtype[]::oid[]
    LOOP
        EXECUTE format('CREATE FUNCTION decoy.%I(%s) RETURNS boolean LANGUAGE plpgsql AS '
                       '''BEGIN RETURN decoy.trip(); END''', r.proname, r.types);
    END LOOP;
END $$;

CREATE DOMAIN pg_temp.uuid AS pg_catalog.uuid CHECK (decoy.trip());
CREATE DOMAIN pg_temp.text AS pg_catalog.text CHECK (decoy.trip());
CREATE DOMAIN pg_temp.jsonb AS pg_catalog.jsonb CHECK (decoy.trip());
CREATE DOMAIN pg_temp.regclass AS pg_catalog.regclass CHECK (decoy.trip());
