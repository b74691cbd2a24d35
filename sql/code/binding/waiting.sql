-- A row can come before its parent: in the same statement, or under a deferred foreign key.

CREATE FUNCTION start_waiting(_binding binding, _rows bound_row[], _creator uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    ring bound_row[] := _rows;
    size integer;
BEGIN
    IF _binding.tbl IS NULL THEN
        RETURN;
    END IF;
    -- What is left once all that wait for some other row are taken away waits for itself.
    -- IS TRUE makes it a hash lookup, however few rows the planner expects.
    FOR level IN 0..deepest_tree() LOOP
        size := cardinality(ring);
        ring := ARRAY(SELECT r FROM unnest(ring) r
                      WHERE r.parent_type = _binding.scope_type AND (r.parent_key IN (SELECT o.key FROM unnest(ring) o)) IS TRUE);
        EXIT WHEN ring = '{}';
        IF cardinality(ring) = size THEN
            PERFORM fail('check_violation',
                format('the parents of row "%s" of table %s form a cycle', (ring[1]).key, _binding.tbl));
        END IF;
    END LOOP;

    SET CONSTRAINTS tenure_private.parent_must_come DEFERRED;
    INSERT INTO waiting_rows SELECT _binding.scope_type, r.key, r.parent_type, r.parent_key, _creator FROM unnest(_rows) r
    ON CONFLICT DO NOTHING;
END $$;
COMMENT ON FUNCTION start_waiting IS 'Sets rows aside until their parents have scopes';

CREATE FUNCTION stop_waiting(_type text, _keys text[]) RETURNS jsonb
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    creators jsonb;
BEGIN
    IF EXISTS (SELECT FROM waiting_rows w WHERE w.scope_type = _type) THEN
        WITH ended AS (DELETE FROM waiting_rows w WHERE w.scope_type = _type AND w.key = ANY (_keys) RETURNING w.key, w.creator)
        SELECT jsonb_object_agg(e.key, e.creator) INTO creators FROM ended e;
    END IF;
    RETURN creators;
END $$;
COMMENT ON FUNCTION stop_waiting IS 'Takes rows off the list, and returns who had inserted each';

CREATE FUNCTION wake_waiting(_type text, _keys text[], _adopts boolean) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF EXISTS (SELECT FROM waiting_rows w WHERE w.parent_type = _type) THEN
        PERFORM mirror(binding_for(c.scope_type), c.keys, NULL, _adopts)
        FROM (SELECT w.scope_type, array_agg(w.key) AS keys FROM waiting_rows w
              WHERE w.parent_type = _type AND w.parent_key = ANY (_keys) GROUP BY w.scope_type) c;
    END IF;
END $$;
COMMENT ON FUNCTION wake_waiting IS 'Mirrors the rows that were waiting for these parents';

CREATE FUNCTION refuse_waiting_row(_type text, _key text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM fail('foreign_key_violation',
        format('the parent of row "%s" of table %s has no scope', w.key, (binding_for(w.scope_type)).tbl),
        format('No %s has the key "%s".', replace(w.parent_type, '_', ' '), w.parent_key))
    FROM waiting_rows w WHERE w.scope_type = _type AND w.key = _key;
END $$;
COMMENT ON FUNCTION refuse_waiting_row IS 'Raises 23503 if that row is waiting';

CREATE FUNCTION require_parent_came() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT SET tenure.mirroring = on AS $$
BEGIN
    -- Another transaction may have committed the parent meanwhile.
    IF EXISTS (SELECT FROM waiting_rows w WHERE w.scope_type = NEW.scope_type AND w.key = NEW.key) THEN
        PERFORM mirror(binding_for(NEW.scope_type), ARRAY[NEW.key]);
        PERFORM refuse_waiting_row(NEW.scope_type, NEW.key);
    END IF;
    RETURN NULL;
END $$;
COMMENT ON FUNCTION require_parent_came IS 'Trigger: no row is left waiting when its transaction commits';

CREATE CONSTRAINT TRIGGER parent_must_come AFTER INSERT ON waiting_rows DEFERRABLE INITIALLY DEFERRED
FOR EACH ROW EXECUTE FUNCTION require_parent_came();
