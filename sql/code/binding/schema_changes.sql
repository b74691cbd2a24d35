CREATE FUNCTION follow_rename(_binding binding, _new name) RETURNS binding
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    was name := (SELECT min(c) FROM unnest(bound_columns(_binding)) c WHERE column_base_type(_binding.tbl, c) IS NULL);
    renamed jsonb := (SELECT jsonb_object_agg(e.key, _new) FROM jsonb_each_text(to_jsonb(_binding)) e
                      WHERE e.key LIKE '%\_column' AND e.value = was);
BEGIN
    _binding.parent_columns := array_replace(_binding.parent_columns, was, _new);
    RETURN jsonb_populate_record(_binding, coalesce(renamed, '{}'));
END $$;
COMMENT ON FUNCTION follow_rename IS 'The binding with a column''s new name in place of the one that the table no longer has';

CREATE FUNCTION follow_bound_table(_binding binding, _renamed name) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    followed binding := CASE WHEN _renamed IS NULL THEN _binding ELSE follow_rename(_binding, _renamed) END;
    joined regclass[];
    detached regclass[];
BEGIN
    PERFORM fail('dependent_objects_still_exist',
        format('cannot drop column "%s" of table %s, because it is bound', c, _binding.tbl),
        hint => 'Bind the table again without it, or unbind it.')
    FROM unnest(bound_columns(followed)) c WHERE column_base_type(_binding.tbl, c) IS NULL;
    PERFORM require_bindable(followed);
    IF followed.is_uuid <> (column_base_type(followed.tbl, followed.key_column) = 'uuid'::regtype) THEN
        PERFORM fail('dependent_objects_still_exist',
            format('the key of the bound table %s cannot change to or from uuid', _binding.tbl), hint => 'Unbind it first.');
    ELSIF followed <> _binding THEN
        PERFORM store_binding(followed);
    END IF;

    -- A restore attaches its partitions before it brings any trigger, and then brings each its own.
    joined := ARRAY(
        SELECT DISTINCT table_family(i.inhrelid) FROM table_family(_binding.tbl) f JOIN pg_inherits i ON i.inhrelid = f
        WHERE age(i.xmin) <= 0 EXCEPT SELECT t.tbl FROM mirror_triggers t);
    detached := ARRAY(
        SELECT t.tbl FROM mirror_triggers t JOIN pg_class root ON root.oid = coalesce(pg_partition_root(t.tbl), t.tbl)
        WHERE age(root.xmin) <= 0 AND (binding_of(t.tbl)).tbl IS NULL AND pg_partition_root(_binding.tbl) IS NOT NULL);
    PERFORM add_mirror_triggers(followed, j) FROM unnest(joined) j;
    PERFORM drop_mirror_triggers(detached);
    PERFORM mirror(followed, NULL)
    WHERE NOT is_shard() AND EXISTS (SELECT FROM unnest(joined || detached) m WHERE pg_relation_size(m) > 0);
END $$;
COMMENT ON FUNCTION follow_bound_table IS
'After a change to a bound table: follows a renamed column, refuses what would break the binding, and mirrors partitions that came or went';

CREATE FUNCTION follow_bound_tables() RETURNS event_trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT SET tenure.mirroring = on AS $$
DECLARE
    touched record;
BEGIN
    IF NOT EXISTS (SELECT FROM mirror_triggers) THEN
        RETURN;
    ELSIF TG_EVENT = 'sql_drop' THEN
        -- A dropped partition takes its rows with it, and no longer tells whose it was.
        PERFORM mirror(binding_of(b.tbl), NULL) FROM bindings b JOIN pg_class c ON c.oid = b.tbl
        WHERE c.relkind = 'p' AND NOT is_shard()
          AND EXISTS (SELECT FROM pg_event_trigger_dropped_objects() d
                      WHERE d.object_type = 'trigger' AND d.address_names[3] = 'tenure_mirror_delete' AND NOT d.original);
        -- And a column can go by cascade, with its type.
        PERFORM follow_bound_table(binding_of(d.objid), NULL) FROM pg_event_trigger_dropped_objects() d
        WHERE d.object_type = 'table column' AND (binding_of(d.objid)).tbl IS NOT NULL;
        RETURN;
    END IF;
    PERFORM fail('invalid_parameter_value', format('the bound table %s cannot become a partition', t.tbl), hint => 'Unbind it first.')
    FROM mirror_triggers t WHERE t.has_binding AND pg_partition_root(t.tbl) <> t.tbl;
    FOR touched IN
        SELECT b.tbl, max(a.attname) AS renamed
        FROM pg_event_trigger_ddl_commands() c
        JOIN bindings b ON b.tbl IN (SELECT table_family(c.objid)) OR c.objid IN (SELECT table_family(b.tbl))
        LEFT JOIN pg_attribute a ON a.attrelid = c.objid AND a.attnum = c.objsubid AND c.object_type = 'table column'
        WHERE c.classid = 'pg_class'::regclass GROUP BY b.tbl
    LOOP
        PERFORM follow_bound_table(ROW(b.*)::binding, touched.renamed) FROM bindings b WHERE b.tbl = touched.tbl;
    END LOOP;
END $$;
COMMENT ON FUNCTION follow_bound_tables IS 'Event trigger: keeps the bindings true to the schema';

CREATE EVENT TRIGGER tenure_follow_bound_tables ON ddl_command_end
WHEN TAG IN ('CREATE TABLE', 'ALTER TABLE', 'CREATE FOREIGN TABLE', 'ALTER FOREIGN TABLE', 'CREATE SCHEMA')
EXECUTE FUNCTION follow_bound_tables();

CREATE EVENT TRIGGER tenure_follow_dropped_tables ON sql_drop EXECUTE FUNCTION follow_bound_tables();
