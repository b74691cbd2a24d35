CREATE FUNCTION try_lock_scope(_scope uuid, _exclusive boolean) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    chain uuid[] := chain_of(_scope);
BEGIN
    IF cardinality(ARRAY(SELECT 1 FROM scopes s WHERE s.id = ANY (chain) FOR KEY SHARE SKIP LOCKED)) < cardinality(chain) THEN
        RETURN false;
    ELSIF _exclusive THEN
        PERFORM FROM scopes s WHERE s.id = _scope FOR UPDATE SKIP LOCKED;
    ELSE
        PERFORM FROM scopes s WHERE s.id = _scope FOR NO KEY UPDATE SKIP LOCKED;
    END IF;
    RETURN FOUND AND (locate(_scope)).chain IS NOT DISTINCT FROM chain;
END $$;
COMMENT ON FUNCTION try_lock_scope IS 'lock_scopes in the edit or exclusive mode, but false instead of waiting';

CREATE FUNCTION attempt_chore(_task text, _scope uuid, OUT done bigint, OUT postponed integer, OUT failed integer)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    SELECT 0, 0, 0 INTO done, postponed, failed;
    IF _task = 'mails_pruned' THEN
        done := prune_outbox();
    ELSIF _task = 'log_entries_pruned' THEN
        done := prune_change_log();
    ELSIF try_lock_scope(_scope, _task IN ('resources_terminating', 'projects_removed')) THEN
        done := do_chore(_task, locate(_scope));
    ELSE
        -- Raising also gives back the locks that were got.
        RAISE lock_not_available;
    END IF;
EXCEPTION
    WHEN lock_not_available OR serialization_failure OR deadlock_detected THEN
        postponed := 1;
    WHEN OTHERS THEN
        failed := 1;
        RAISE WARNING 'maintenance task % failed%: %', _task, coalesce(' at scope ' || _scope::text, ''), SQLERRM
            USING ERRCODE = SQLSTATE;
END $$;
COMMENT ON FUNCTION attempt_chore IS 'Does one chore in a subtransaction, so that neither a busy scope nor a failure stops the rest';

-- Maintenance gathers locks in no agreed order. It gives way long before the deadlock detector
-- would choose between it and a caller.
CREATE FUNCTION tenure.run_maintenance()
RETURNS TABLE (task text, done bigint, postponed bigint, failed bigint)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT SET lock_timeout = '10ms' AS $$
DECLARE
    tasks text[] := '{grants_expired,invitations_expired,invitations_started,resources_terminating,projects_removed,
                      reviews_opened,mails_pruned,log_entries_pruned}'::text[];
BEGIN
    PERFORM require_staff('run maintenance');
    IF is_shard() THEN
        RETURN QUERY SELECT 'log_entries_pruned', a.done, a.postponed::bigint, a.failed::bigint
                     FROM attempt_chore('log_entries_pruned', NULL) a;
        RETURN;
    END IF;

    RETURN QUERY
    WITH chores AS MATERIALIZED (
        SELECT c.task, c.scope_id
        FROM (SELECT d.task, d.scope_id FROM due_chores() d
              UNION ALL VALUES ('mails_pruned', NULL::uuid), ('log_entries_pruned', NULL)) c
        ORDER BY array_position(tasks, c.task), c.scope_id),
    outcomes AS MATERIALIZED (SELECT c.task, a.* FROM chores c, attempt_chore(c.task, c.scope_id) a)
    SELECT t.task, coalesce(sum(o.done), 0)::bigint, coalesce(sum(o.postponed), 0), coalesce(sum(o.failed), 0)
    FROM unnest(tasks) WITH ORDINALITY t (task, n) LEFT JOIN outcomes o ON o.task = t.task
    GROUP BY t.n, t.task ORDER BY t.n;

    BEGIN
        PERFORM settle_brakes(ARRAY(SELECT b.user_id FROM brakes b));
        INSERT INTO maintenance_runs (last_run) VALUES (time_now())
        ON CONFLICT (only_row) DO UPDATE SET last_run = excluded.last_run;
    EXCEPTION WHEN lock_not_available OR serialization_failure THEN
        NULL; -- An overlapping run is recording the time.
    END;
END $$;
COMMENT ON FUNCTION tenure.run_maintenance IS
'Records lapsed grants and invitations, starts scheduled ones, winds up expired projects, opens reviews and prunes the outbox and the change log; returns a row for each task. Safe to repeat and to overlap. Requires staff or System';
