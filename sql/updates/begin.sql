-- An update runs this, its own steps, and then all the code as an install does. Public functions and
-- views are replaced where they stand, since users' objects depend on them. Private code is set aside
-- here and made anew, so that it can be renamed, reshaped or deleted with no step of its own.
CREATE SCHEMA tenure_update;

-- What had been altered before is not to be taken for the new normal.
CREATE TABLE tenure_update.alterations AS
SELECT relation, part, i.part IS NULL AS was_gained
FROM installed_shape i FULL JOIN (SELECT s.relation COLLATE "C", s.part COLLATE "C" FROM present_shape s) p
     USING (relation, part)
WHERE i.part IS NULL OR p.part IS NULL;

CREATE VIEW tenure_update.members AS
SELECT d.classid, d.objid, o.type, o.schema, o.identity
FROM pg_extension e
JOIN pg_depend d ON d.refclassid = 'pg_extension'::regclass AND d.refobjid = e.oid AND d.deptype = 'e'
CROSS JOIN pg_identify_object(d.classid, d.objid, 0) o
WHERE e.extname = 'pg_tenure';

-- For each object, what depends on it other than the extension's own functions and views.
CREATE VIEW tenure_update.dependents AS
SELECT d.refclassid AS classid, d.refobjid AS objid, pg_describe_object(d.classid, d.objid, d.objsubid) AS dependent
FROM pg_depend d LEFT JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
-- An operator class holds its optional functions loosely, and would let them go in silence.
WHERE (d.deptype = 'n' OR d.classid = 'pg_amproc'::regclass)
  AND (CASE WHEN r.oid IS NULL THEN d.classid ELSE 'pg_class'::regclass END, coalesce(r.ev_class, d.objid)) NOT IN (
      SELECT m.classid, m.objid FROM tenure_update.members m WHERE m.type IN ('function', 'view'));

DO $$
DECLARE
    command text;
BEGIN
    FOR command IN
        SELECT format('DROP EVENT TRIGGER %s', m.identity) FROM tenure_update.members m WHERE m.type = 'event trigger'
        UNION ALL
        SELECT format('DROP TRIGGER %I ON %s', t.tgname, t.tgrelid::regclass) FROM pg_trigger t
        WHERE ('pg_class'::regclass, t.tgrelid) IN (SELECT m.classid, m.objid FROM tenure_update.members m)
          AND ('pg_proc'::regclass, t.tgfoid) IN (SELECT m.classid, m.objid FROM tenure_update.members m)
    LOOP
        EXECUTE command;
    END LOOP;

    -- What a type, an index or a user's object rests on stays. So do the functions whose privileges
    -- are the access levels.
    FOREACH command IN ARRAY ARRAY(
        SELECT format('ALTER %s %s SET SCHEMA tenure_update', m.type, m.identity)
        FROM tenure_update.members m LEFT JOIN pg_type t ON m.type = 'type' AND t.oid = m.objid
        LEFT JOIN pg_class c ON c.oid = t.typrelid
        WHERE m.schema = 'tenure_private' AND (m.type IN ('function', 'view') OR c.relkind = 'c')
          AND (m.classid, m.objid) NOT IN (SELECT d.classid, d.objid FROM tenure_update.dependents d)
          AND m.identity NOT LIKE 'tenure\_private.level\_%'
        -- A function is named by its arguments' types, so those move after it.
        ORDER BY m.type)
    LOOP
        EXECUTE command;
    END LOOP;
END $$;

-- PostgreSQL has no command for this. To drop the function would take users' views with it, and a
-- second one beside it would make every short call ambiguous. A stored call gets the defaults for the
-- arguments that it lacks when it is planned, so the function's own row can safely grow.
CREATE FUNCTION tenure_update.grow_signature(_function regprocedure, _signature text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE FUNCTION tenure_update.pattern %s LANGUAGE sql AS %L', _signature, '');
    UPDATE pg_proc p
    SET (pronargs, pronargdefaults, proargtypes, proallargtypes, proargmodes, proargnames, proargdefaults)
      = (n.pronargs, n.pronargdefaults, n.proargtypes, n.proallargtypes, n.proargmodes, n.proargnames, n.proargdefaults)
    FROM pg_proc n
    WHERE p.oid = _function AND n.oid = 'tenure_update.pattern'::text::regproc AND n.prorettype = p.prorettype
      AND n.pronargs - n.pronargdefaults <= p.pronargs - p.pronargdefaults
      AND starts_with(n.proargtypes::text || ' ', ltrim(p.proargtypes::text || ' '));
    IF NOT FOUND THEN
        RAISE 'the new signature of % does not continue the old one', _function;
    END IF;
    DROP FUNCTION tenure_update.pattern;
END $$;
COMMENT ON FUNCTION tenure_update.grow_signature IS
'Gives a public function more optional arguments or result columns, at the end. The signature is all of "(...) RETURNS ..."';

-- Some servers, such as 17.12, refuse ADD COLUMN with a default while a function's body uses the row type.
CREATE FUNCTION tenure_update.add_required_column(_table regclass, _column name, _type regtype, _default text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('ALTER TABLE %1$s ADD %2$I %3$s; UPDATE %1$s SET %2$I = %4$L;
                    ALTER TABLE %1$s ALTER %2$I SET DEFAULT %4$L, ALTER %2$I SET NOT NULL', _table, _column, _type, _default);
END $$;
COMMENT ON FUNCTION tenure_update.add_required_column IS 'ADD COLUMN ... NOT NULL DEFAULT';

CREATE FUNCTION tenure_update.run_outside_script(command text) RETURNS void
LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'tenure_run_outside_script';
COMMENT ON FUNCTION tenure_update.run_outside_script IS
'Runs a command as if no script were running. pg_dump leaves out what a script grants, as the next install would grant it again';
