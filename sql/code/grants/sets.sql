-- Grants to users, a set at a time. src/grants gathers those of a long INSERT INTO user_roles.

CREATE TYPE plain_grant AS (
    id uuid, user_id uuid, role_id uuid, expiration_time timestamptz,
    scope_id uuid, scope_type text, project_id uuid, customer_id uuid);
COMMENT ON TYPE plain_grant IS 'A grant to a user that has met every condition and needs nothing but storing';

CREATE FUNCTION store_grants(_fresh plain_grant[], _created_by uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    me uuid := claimed_user();
    initiator text := initiator_label(me);
    why text := default_reason('role_granted');
    via text := acting_agent();
    names jsonb := (SELECT jsonb_object_agg(r.id, jsonb_build_object('role_name', role_name(r.id)))
                    FROM (SELECT DISTINCT f.role_id FROM unnest(_fresh) f) r (id));
BEGIN
    WITH fresh AS MATERIALIZED (
        SELECT f.customer_id,
               ROW(f.id, f.user_id, f.scope_id, f.role_id, f.project_id, nullif(f.expiration_time, 'infinity'), NULL, false,
                   false, f.scope_type, time_now(), _created_by, NULL, NULL, NULL, NULL)::grants AS g
        FROM unnest(_fresh) f),
    stored AS (INSERT INTO grants SELECT (g).* FROM fresh)
    INSERT INTO events (event_type, scope_id, project_id, customer_id, user_id, role_id, initiated_by_id, initiated_by,
                        agent, reason, new_values)
    SELECT 'role_granted', (g).scope_id, (g).project_id, customer_id, (g).holder_id, (g).role_id, me, initiator, via, why,
           to_jsonb(g) || (names -> (g).role_id::text)
    FROM fresh;
END $$;
COMMENT ON FUNCTION store_grants IS 'Inserts and records grants, as insert_grant does once it has checked one';

CREATE FUNCTION role_meant_everywhere(_role text, _is_given boolean, _scope_type text) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    wanted text := fold_case(trimmed(_role));
BEGIN
    RETURN coalesce(CASE WHEN NOT _is_given THEN member_role(_scope_type)
                         WHEN looks_like_uuid(wanted) THEN (SELECT r.id FROM roles r WHERE r.id = wanted::uuid)
                         ELSE unrivalled_role(wanted) END,
                    '00000000-0000-0000-0000-000000000000');
END $$;
COMMENT ON FUNCTION role_meant_everywhere IS
'What find_role would give a trusted caller at any scope of that type; nil if it depends on the scope';

CREATE FUNCTION plain_places(_places place[]) RETURNS place[]
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    has_user_quotas boolean;
    lenient jsonb := (SELECT jsonb_object_agg(c.id, true)
                      FROM (SELECT DISTINCT p.customer_id FROM unnest(_places) p OFFSET 0) c (id)
                      WHERE NOT setting('project_invite_required', (locate(c.id)).chain)::boolean
                        AND NOT setting('same_customer_members', (locate(c.id)).chain)::boolean);
BEGIN
    LOCK TABLE default_quotas IN ROW SHARE MODE;
    has_user_quotas := EXISTS (SELECT FROM quotas q WHERE q.name = 'users')
                    OR EXISTS (SELECT FROM default_quotas q WHERE q.name = 'users' AND q.value >= 0);
    RETURN ARRAY(SELECT p FROM unnest(_places) p
                 WHERE lenient ? p.customer_id::text AND (NOT has_user_quotas OR hold_user_quotas(p) = '{}'));
END $$;
COMMENT ON FUNCTION plain_places IS 'Those of these locked scopes where no setting or quota bears on a new member';

-- The arrays are long, whatever the planner guesses.
CREATE FUNCTION sort_grants(
    _ids uuid[], _users uuid[], _scopes uuid[], _roles uuid[], _ends timestamptz[], _plain_places place[],
    OUT plain plain_grant[], OUT others integer[])
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SET enable_nestloop = off AS $$
DECLARE
    people uuid[] := ARRAY(SELECT u.id FROM active_users u WHERE u.id = ANY (_users) AND u.service_scope_id IS NULL
                           ORDER BY u.id FOR KEY SHARE);
BEGIN
    WITH sorted AS MATERIALIZED (
        SELECT a.position::integer,
               ROW(a.id, a.user_id, a.role_id, a.until, p.id, p.scope_type, p.project_id, p.customer_id)::plain_grant AS fresh,
               p.id IS NOT NULL AND person.id IS NOT NULL
               AND row_number() OVER (PARTITION BY a.user_id, a.scope_id, a.role_id ORDER BY a.position) = 1
               AND grant_expiry(a.user_id, a.scope_id, a.role_id) IS NULL
               AND stored_project_role(a.user_id, p.project_id) IS NULL AS is_plain
        FROM unnest(_ids, _users, _scopes, _roles, _ends) WITH ORDINALITY a (id, user_id, scope_id, role_id, until, position)
        LEFT JOIN unnest(_plain_places) p ON p.id = a.scope_id LEFT JOIN unnest(people) person (id) ON person.id = a.user_id)
    SELECT ARRAY(SELECT s.fresh FROM sorted s WHERE s.is_plain ORDER BY s.position),
           ARRAY(SELECT s.position FROM sorted s WHERE NOT s.is_plain ORDER BY s.position)
    INTO plain, others;
END $$;
COMMENT ON FUNCTION sort_grants IS
'Locks the users, and parts the grants on which none of insert_grant''s conditions for a holder can bear from the positions of the others';

CREATE FUNCTION insert_grants(_ids uuid[], _users uuid[], _scopes uuid[], _roles uuid[], _ends timestamptz[])
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE
SECURITY DEFINER SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET work_mem = '64MB' AS $$
DECLARE
    me uuid := actor();
    targets uuid[] := ARRAY(SELECT DISTINCT unnest(_scopes));
    places place[];
    sorted record;
    n integer;
BEGIN
    -- As authorize does: once before locking, and once after.
    FOR pass IN 1..2 LOOP
        IF me IS NOT NULL THEN
            PERFORM require_holds(me, 'CREATE_PERMISSION', find_scope(s)) FROM unnest(targets) s;
        END IF;
        PERFORM lock_scopes(targets, array_fill('edit'::text, ARRAY[cardinality(targets)])) WHERE pass = 1;
    END LOOP;
    places := ARRAY(SELECT coalesce(locate(s), find_scope(s)) FROM unnest(targets) s);
    PERFORM require_grantable(locate(asked.scope_id), used.role, NULL, asked.first_end)
    FROM (SELECT a.role_id, array_agg(a.scope_id) AS scopes, array_agg(a.until) AS ends
          FROM unnest(_scopes, _roles, _ends) a (scope_id, role_id, until) GROUP BY 1 ORDER BY 1) of_role,
         LATERAL (SELECT use_role(of_role.role_id) AS role OFFSET 0) used,
         LATERAL (SELECT a.scope_id, min(a.until) AS first_end
                  FROM unnest(of_role.scopes, of_role.ends) a (scope_id, until) GROUP BY 1) asked;

    sorted := sort_grants(_ids, _users, _scopes, _roles, _ends, plain_places(places));
    PERFORM store_grants(sorted.plain, me);
    FOREACH n IN ARRAY sorted.others LOOP
        PERFORM insert_grant(locate(_scopes[n]), use_role(_roles[n]), user_holder(_users[n]), _ends[n], me, NULL, _id => _ids[n]);
    END LOOP;
END $$;
COMMENT ON FUNCTION insert_grants IS 'Authorizes, checks, stores and records grants to users, as add_holder does one';
