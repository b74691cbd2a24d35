CREATE FUNCTION usage_of(_scope uuid, _name text) RETURNS TABLE (name text, usage numeric)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    -- OFFSET 0 keeps each step a probe for one parent, however few rows the planner expects.
    WITH RECURSIVE holders AS (
        SELECT s.id, s.scope_type, s.is_removed FROM scopes s
        WHERE s.id = _scope AND s.scope_type IN ('customer', 'project')
        UNION ALL
        SELECT c.* FROM holders h,
            LATERAL (SELECT s.id, s.scope_type, s.is_removed FROM scopes s
                     WHERE s.parent_id = h.id AND s.scope_type IN ('customer', 'project') OFFSET 0) c
        WHERE h.scope_type = 'customer'
    ), charges (name, amount) AS (
        SELECT 'projects', 1::numeric FROM holders h WHERE h.scope_type = 'project' AND NOT h.is_removed
        UNION ALL
        SELECT 'service_accounts', 1 FROM holders h,
            LATERAL (SELECT FROM active_users u WHERE u.service_scope_id = h.id OFFSET 0) robot
        WHERE coalesce(_name = 'service_accounts', true)
        UNION ALL
        SELECT c.* FROM holders h,
            LATERAL (SELECT s.id, s.offering_id, s.kind, s.limits FROM scopes s
                     WHERE s.parent_id = h.id AND s.scope_type = 'resource' AND s.state <> 'terminated' OFFSET 0) r,
            LATERAL (VALUES ('resources', 1::numeric), (r.kind, 1)
                     UNION ALL SELECT l.key, l.value::numeric FROM jsonb_each(r.limits::jsonb) l
                     UNION ALL SELECT l.key, l.value::numeric FROM scopes part, jsonb_each(part.limits::jsonb) l
                     WHERE r.offering_id IS NOT NULL AND part.parent_id = r.id AND part.state <> 'terminated'
                       AND NOT r.limits::jsonb ? l.key) c
        WHERE coalesce(_name NOT IN ('projects', 'service_accounts'), true)
        UNION ALL
        SELECT 'users', count_members(_scope) WHERE _name = 'users' AND EXISTS (SELECT FROM holders)
        UNION ALL
        SELECT own.* FROM holders h,
            LATERAL (SELECT a.name COLLATE "default", a.usage FROM adjustments a WHERE a.scope_id = h.id OFFSET 0) own
    )
    SELECT c.name, trim_scale(sum(c.amount)) FROM charges c WHERE c.name = coalesce(_name, c.name) GROUP BY c.name
$$;
-- The planner takes a function in FROM for a hundred rows, and would compile this for nothing.
ALTER FUNCTION usage_of SET jit = off;
COMMENT ON FUNCTION usage_of IS
'What is used at and below a project or a customer, counted from the rows: one name, or if that is NULL all but the members';

CREATE FUNCTION count_usage(_scope uuid, _name text) RETURNS numeric
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce((SELECT u.usage FROM usage_of(_scope, _name) u), 0);
COMMENT ON FUNCTION count_usage IS 'The recount behind a missing total';

CREATE FUNCTION add_gate(_scope uuid, _name text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    INSERT INTO gates VALUES (_scope, _name) ON CONFLICT DO NOTHING;
END $$;
COMMENT ON FUNCTION add_gate IS 'Makes a gate, or waits for whoever is making it';

CREATE FUNCTION lock_gate(_scope uuid, _name text) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_lock_gate';
COMMENT ON FUNCTION lock_gate IS 'Holds a gate until the transaction ends. Unlike take_turn, it takes no room in the lock table';

CREATE FUNCTION enforce_quota(_scope uuid, _name text, _limit numeric, _usage numeric, _request numeric)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF _usage = _limit THEN
        PERFORM record_event('quota_reached', locate(_scope),
            _new => jsonb_build_object('name', _name, 'value', _limit, 'usage', trim_scale(_usage)));
    ELSIF is_trusted() OR can_see_team(_scope) THEN
        PERFORM fail('check_violation', format('quota "%s" of %s would be exceeded: requested %s, used %s, limit %s',
            _name, describe(locate(_scope)), trim_scale(_request), trim_scale(_usage - _request), _limit));
    ELSE
        PERFORM fail('check_violation',
            format('quota "%s" of a %s above would be exceeded', _name, (locate(_scope)).scope_type));
    END IF;
END $$;
COMMENT ON FUNCTION enforce_quota IS
'Records that growth has reached a quota, or refuses it for passing one. Only those who may read the quota learn its figures';

CREATE FUNCTION post_usage(_scope uuid, _name text, _delta numeric, _recount boolean) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_post_usage';
COMMENT ON FUNCTION post_usage IS
'Applies a change that has been written to the quotas at and above a scope, by addition or by a recount';

CREATE FUNCTION charge_quota(_scope uuid, _name text, _delta numeric) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    -- Service accounts are few, and many cascades deactivate them, so their total is never trusted.
    PERFORM post_usage(_scope, _name, _delta, _delta < 0 OR _name = 'service_accounts');
END $$;
COMMENT ON FUNCTION charge_quota IS
'Call it right after changing the number of projects or service accounts in a scope. A decrease may be repeated';

CREATE FUNCTION charge_reactivation() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM lock_scopes(ARRAY[NEW.service_scope_id], '{share}');
    PERFORM charge_quota(NEW.service_scope_id, 'service_accounts', 1);
    RETURN NULL;
END $$;
COMMENT ON FUNCTION charge_reactivation IS 'Trigger: a service account that is active again counts again';

CREATE TRIGGER quota_reactivation AFTER UPDATE ON users FOR EACH ROW
WHEN (NEW.service_scope_id IS NOT NULL AND NEW.is_active AND NOT OLD.is_active)
EXECUTE FUNCTION charge_reactivation();

CREATE FUNCTION lock_quotas(_scopes uuid[]) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_lock_quotas';
COMMENT ON FUNCTION lock_quotas IS
'Takes the gates of all quotas at and above these scopes in one order, before work on many rows';

CREATE FUNCTION shift_usage(_scope uuid, _from uuid, _to uuid) RETURNS void
LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_shift_usage';
COMMENT ON FUNCTION shift_usage IS
'Forgets the totals that a subtree leaves or enters, and checks the quotas that it enters';

CREATE FUNCTION move_usage(_scope uuid, _old_parent uuid) RETURNS void
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN shift_usage(_scope, _old_parent, (locate(_scope)).parent_id);
COMMENT ON FUNCTION move_usage IS 'Call it after a subtree has moved. It covers a project''s own count as well';

CREATE FUNCTION release_allocation(_id uuid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_release_allocation';
COMMENT ON FUNCTION release_allocation IS 'Forgets the totals that a resource or a resource project is part of';

CREATE FUNCTION forget_totals(_scope uuid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_forget_totals';
COMMENT ON FUNCTION forget_totals IS 'Forgets the totals of a scope that is locked exclusively';

CREATE FUNCTION forget_usage(_roots uuid[], _doomed uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    root uuid;
    here place;
BEGIN
    FOREACH root IN ARRAY _roots LOOP
        here := locate(root);
        IF here.scope_type IN ('resource', 'resource_project') THEN
            PERFORM lock_scopes(ARRAY[here.offering_id], '{share}');
            PERFORM release_allocation(root);
        ELSIF here.scope_type IN ('customer', 'project') THEN
            PERFORM shift_usage(root, here.parent_id, NULL);
        END IF;
    END LOOP;
    PERFORM require_current(i, s)
    FROM unnest(_doomed) s, unnest('{components_pkey,quotas_pkey,adjustments_pkey,totals_pkey,gates_pkey}'::text[]) i
    WHERE current_setting('transaction_isolation') <> 'read committed';
    DELETE FROM components c WHERE c.offering_id = ANY (_doomed);
    DELETE FROM quotas q WHERE q.scope_id = ANY (_doomed);
    DELETE FROM adjustments a WHERE a.scope_id = ANY (_doomed);
    DELETE FROM totals t WHERE t.scope_id = ANY (_doomed);
    DELETE FROM gates g WHERE g.scope_id = ANY (_doomed);
END $$;
COMMENT ON FUNCTION forget_usage IS
'Call it before erasing the subtrees of these roots: takes their usage off the quotas above, and drops their own quotas and components';

CREATE FUNCTION tenure.adjust_usage(scope tenure.scope_ref, name text, delta numeric) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT
SET enable_seqscan = off SET enable_sort = off SET jit = off AS $$
#variable_conflict use_variable
DECLARE
    here place;
    was adjustments;
    usage numeric;
BEGIN
    PERFORM require_trusted('adjust usage');
    here := authorize(scope, 'UPDATE', 'edit', '{project,customer}');
    name := clean_usage_name(name, 'usage');
    PERFORM require_given(delta, 'delta'), clean_number(delta, 'delta');
    IF delta > 0 THEN
        PERFORM require_growing(here);
    ELSE
        PERFORM require_open(here);
    END IF;

    SELECT * INTO was FROM adjustments a WHERE a.scope_id = here.id AND a.name = name ORDER BY a.seq DESC LIMIT 1;
    usage := trim_scale(coalesce(was.usage, 0) + delta);
    IF NOT FOUND OR usage < 0 THEN
        PERFORM require_current('adjustments_pkey', here.id);
    END IF;
    IF usage < 0 THEN
        PERFORM fail('check_violation', format('usage "%s" of %s cannot go below zero: it is %s, and the change is %s',
                                     name, describe(here), coalesce(was.usage, 0), delta));
    ELSIF delta = 0 THEN
        RETURN;
    ELSIF was.seq IS NULL THEN
        INSERT INTO adjustments VALUES (here.id, name, 1, usage);
    ELSE
        UPDATE adjustments a SET seq = a.seq + 1, usage = usage
        WHERE a.scope_id = here.id AND a.name = name AND a.seq = was.seq;
    END IF;
    PERFORM record_event('usage_adjusted', here, jsonb_build_object('name', name, 'usage', coalesce(was.usage, 0)),
                         jsonb_build_object('name', name, 'usage', usage));
    PERFORM post_usage(here.id, name, delta, false);
END $$;
COMMENT ON FUNCTION tenure.adjust_usage IS
'Adds to, or takes from, what the application itself counts toward a quota of a project or a customer. Requires the scope''s UPDATE permission and the application or admin level';
