-- Compares the extension's answers with the reference, all under the calling statement's snapshot.
-- Every user and scope of the world is asked about; the salt chooses the permissions and samples.
-- A row is either a disagreement, whose `what` begins with WRONG, or a count of what was compared.

CREATE TYPE world.verdict AS (
    user_id uuid, permission text, scope_id uuid, allowed boolean, step text, by_grant boolean, via uuid[]);

CREATE FUNCTION world.judge(_function text, _question text, _got anyelement, _expected anyelement)
RETURNS text LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN _got IS NOT DISTINCT FROM _expected THEN _function
                ELSE format('WRONG %s(%s): %s, not %s', _function, _question, _got, _expected) END
$$;

CREATE FUNCTION world.question(_v world.verdict) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT concat_ws(', ', world.name(_v.user_id), _v.permission, world.name(_v.scope_id), '-- ' || _v.step)
$$;

CREATE FUNCTION world.compare_checks(_verdicts world.verdict[], _salt integer) RETURNS SETOF text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    paths text[] := (ARRAY['{*}', '{project}', '{project.customer,*}', '{offering.customer}', '{customer}',
        '{offering,resource}', '{resource.offering.service_provider,folder,account}'])[1 + _salt % 7];
BEGIN
    RETURN QUERY
    SELECT CASE WHEN tenure.has_permission(v.user_id, v.permission::tenure.permission, v.scope_id) = v.allowed
                THEN format('%s: %s', v.allowed::text, v.step)
                ELSE format('WRONG has_permission(%s): should be %s', world.question(v), v.allowed) END
    FROM unnest(_verdicts) v;

    RETURN QUERY
    SELECT CASE WHEN tenure.has_permission_via(v.user_id, v.permission::tenure.permission, v.scope_id, paths)
                     = x.expected
                THEN 'has_permission_via: ' || x.expected
                ELSE format('WRONG has_permission_via(%s) by %s: should be %s', world.question(v), paths,
                            x.expected) END
    FROM unnest(_verdicts) v
    JOIN (SELECT r.scope_id, array_agg(r.reached_id) AS ids
          FROM unnest(paths) path, reference.reached(path) r GROUP BY 1) r ON r.scope_id = v.scope_id,
    LATERAL (SELECT v.step = 'staff' OR v.step NOT IN ('unknown', 'deactivated') AND v.via && r.ids) x (expected);

    RETURN QUERY
    SELECT world.judge('has_any_permission, has_all_permissions', concat_ws(', ', user_id, names, scope_id),
                       ARRAY[tenure.has_any_permission(user_id, names, scope_id),
                             tenure.has_all_permissions(user_id, names, scope_id)], expected)
    FROM (SELECT user_id, scope_id, array_agg(permission)::tenure.permission[] AS names,
                 ARRAY[bool_or(allowed), bool_and(allowed)] AS expected
          FROM unnest(_verdicts) GROUP BY 1, 2) pairs;

    RETURN QUERY
    SELECT world.judge('explain_permission', world.question(sample.v), ARRAY(
               SELECT DISTINCT e.allowed FROM tenure.explain_permission(
                   (v).user_id, (v).permission::tenure.permission, (v).scope_id) e), ARRAY[(v).allowed])
    FROM (SELECT DISTINCT ON (v.step) v FROM unnest(_verdicts) v
          WHERE hashtextextended(v.step, _salt) % 2 = 0
          ORDER BY v.step, hashtextextended(v.scope_id::text || v.user_id, _salt)) sample;
END $$;

CREATE FUNCTION world.compare_lists(_verdicts world.verdict[], _salt integer) RETURNS SETOF text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    sample world.verdict := (SELECT v FROM unnest(_verdicts) v ORDER BY v.step IN ('no grant', 'unknown'),
                             hashtextextended(v.scope_id::text || v.user_id, _salt) LIMIT 1);
    one_type text := (SELECT kind FROM world.slots WHERE id = sample.scope_id);
BEGIN
    RETURN QUERY
    SELECT world.judge(list.name, concat_ws(', ', world.name(user_id), p, list.kind),
                       list.got, ARRAY(SELECT w.id FROM world.slots w
                                       WHERE w.id = ANY (ids) AND w.kind = coalesce(list.kind, w.kind) ORDER BY 1))
    FROM (SELECT user_id, permission::tenure.permission AS p, array_agg(scope_id) FILTER (WHERE allowed) AS ids
          FROM unnest(_verdicts) GROUP BY user_id, permission) asked,
    LATERAL (VALUES
        ('permitted_scopes', NULL, ARRAY(SELECT tenure.permitted_scopes(user_id, p) ORDER BY 1)),
        ('permitted_scopes', one_type, ARRAY(SELECT tenure.permitted_scopes(user_id, p, one_type) ORDER BY 1)),
        ('get_connected_customers_by_permission', 'customer',
         ARRAY(SELECT tenure.get_connected_customers_by_permission(user_id, p) ORDER BY 1)),
        ('get_connected_projects_by_permission', 'project',
         ARRAY(SELECT tenure.get_connected_projects_by_permission(user_id, p) ORDER BY 1))
    ) list (name, kind, got);

    RETURN QUERY
    SELECT world.judge('get_users_with_permission', concat_ws(', ', scope_id, permission, with_staff),
                       ARRAY(SELECT tenure.get_users_with_permission(
                           scope_id, permission::tenure.permission, with_staff) ORDER BY 1), coalesce(ids, '{}'))
    FROM (SELECT scope_id, permission, with_staff,
                 array_agg(user_id ORDER BY user_id) FILTER (WHERE by_grant OR with_staff AND step = 'staff') AS ids
          FROM unnest(_verdicts), (SELECT _salt % 2 = 0) x (with_staff)
          WHERE hashtextextended(scope_id::text, _salt) % 6 = 0 GROUP BY 1, 2, 3) asked;

    RETURN QUERY
    SELECT world.judge('get_permissions', world.question(sample),
        ARRAY(SELECT p::text FROM tenure.get_permissions(sample.user_id, sample.scope_id) p ORDER BY 1),
        ARRAY(SELECT v.permission FROM reference.verdicts(
                  ARRAY[sample.user_id], ARRAY(SELECT name::text FROM tenure_private.permissions),
                  ARRAY[sample.scope_id]) v
              WHERE v.allowed ORDER BY 1))
    WHERE _salt % 4 = 0;
END $$;

CREATE FUNCTION world.compare(_salt integer, _permissions integer DEFAULT 2)
RETURNS TABLE (what text, times bigint) LANGUAGE plpgsql STABLE SET jit = off
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    verdicts world.verdict[] := ARRAY(
        SELECT v::world.verdict FROM reference.verdicts(
            ARRAY(SELECT id FROM world.slots WHERE kind = 'user'),
            ARRAY(SELECT name::text FROM tenure_private.permissions
                  WHERE name::text ~ '^(DOC\..*|PROJECT.(DELETE|LIST)|RESOURCE.(UPDATE|SET_STATE|TERMINATE))$'
                  ORDER BY hashtextextended(name::text, _salt) LIMIT _permissions),
            ARRAY(SELECT id FROM world.slots WHERE kind <> 'user')) v);
BEGIN
    -- Either may be the first to meet a cold or stale cache.
    RETURN QUERY
    SELECT line, count(*) FROM (
        SELECT world.compare_lists(verdicts, _salt) WHERE _salt % 3 = 0
        UNION ALL SELECT world.compare_checks(verdicts, _salt)
        UNION ALL SELECT world.compare_lists(verdicts, _salt) WHERE _salt % 3 <> 0) lines (line)
    GROUP BY 1;
END $$;
