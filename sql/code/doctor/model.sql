CREATE FUNCTION rule_findings() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN QUERY
    WITH matched AS (
        -- What a rule decides is idle if no later rule, nor the role's default, would decide otherwise.
        SELECT u.role_id, u.pattern, p.name IS NOT NULL AS is_match,
               row_number() OVER same = 1 AS is_first,
               u.effect <> CASE r.kind WHEN 'project' THEN 'allow' ELSE 'deny' END
                   OR bool_or(u.effect <> CASE r.kind WHEN 'project' THEN 'allow' ELSE 'deny' END) OVER same AS matters
        FROM roles r JOIN role_rules u ON u.role_id = r.id LEFT JOIN permissions p ON p.name ~ u.pattern
        WHERE NOT r.pristine
        WINDOW same AS (PARTITION BY u.role_id, p.name ORDER BY u.position
                        ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)
    ), judged AS (
        SELECT m.role_id, m.pattern, bool_or(m.is_match) AS is_match, bool_or(m.is_first) AS is_first,
               bool_or(m.is_first AND m.matters) AS matters
        FROM matched m GROUP BY m.role_id, m.pattern
    )
    SELECT CASE WHEN j.is_match AND j.is_first THEN 'info' ELSE 'warning' END,
           'role ' || r.name || coalesce(' of ' || tenure.scope_path(r.owner_id), ''),
           format('rule %s has no effect: %s', j.pattern,
               CASE WHEN NOT j.is_match THEN 'it matches no permission'
                    WHEN NOT j.is_first THEN 'earlier rules decide all that it matches'
                    WHEN r.kind = 'project' THEN 'a project role only narrows'
                    ELSE 'no later rule allows what it denies' END),
           CASE WHEN NOT j.is_match THEN 'define_permission or delete_rule'
                WHEN NOT j.is_first THEN 'reorder_rules or delete_rule' ELSE 'delete_rule' END
    FROM judged j JOIN roles r ON r.id = j.role_id
    -- In a composed role, a rule can also stand in the way of another role's.
    WHERE NOT (j.is_match AND (j.matters OR (j.is_first AND (r.included_ids IS NOT NULL OR r.id IN (
        SELECT unnest(c.included_ids) FROM roles c WHERE c.included_ids IS NOT NULL)))));
END $$;
COMMENT ON FUNCTION rule_findings IS 'What doctor finds in the rules of roles';

CREATE FUNCTION project_findings() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    admin uuid := system_role('PROJECT.ADMIN');
    -- With no creator_role, a bound project is meant to be run by its customer's owners.
    has_creators boolean := (binding_for('project')).creator_role IS NOT NULL;
    live uuid[] := ARRAY(SELECT s.id FROM scopes s
                         WHERE s.scope_type = 'project' AND NOT s.is_removed AND (s.is_bound IS NOT TRUE OR has_creators));
BEGIN
    RETURN QUERY
    SELECT 'warning', 'project ' || tenure.scope_path(p.id), 'has no active PROJECT.ADMIN', 'add_user or promote'
    FROM (SELECT unnest(live)
          EXCEPT
          SELECT t.scope_id FROM team_of(live) t JOIN active_users u ON u.id = t.user_id
          WHERE t.role_id = admin) p (id);
END $$;
COMMENT ON FUNCTION project_findings IS 'What doctor finds in projects';

CREATE FUNCTION customer_findings() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    customers uuid[] := ARRAY(SELECT s.id FROM scopes s WHERE s.scope_type = 'customer');
    owner uuid := system_role('CUSTOMER.OWNER');
BEGIN
    RETURN QUERY
    SELECT 'warning', 'customer ' || tenure.scope_path(c.id), 'has no active CUSTOMER.OWNER', 'grant_role'
    FROM (SELECT unnest(customers)
          EXCEPT
          -- The owner of a customer is in charge of those below it.
          SELECT c FROM unnest(customers) c, unnest(chain_of(c)) above
          WHERE above IN (SELECT t.scope_id FROM team_of(customers) t JOIN active_users u ON u.id = t.user_id
                          WHERE t.role_id = owner)) c (id);
END $$;
COMMENT ON FUNCTION customer_findings IS 'What doctor finds in customers';

CREATE FUNCTION maintenance_findings() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    -- An installation that has never run it is overdue once its first change is that old.
    RETURN QUERY
    SELECT 'warning', 'maintenance',
           coalesce('is overdue: it last ran on ' || to_char(m.last_run AT TIME ZONE 'UTC', 'YYYY-MM-DD'),
                    'is overdue: it has never run'),
           'schedule tenure.run_maintenance()'
    FROM (SELECT max(r.last_run) AS last_run FROM maintenance_runs r) m
    WHERE coalesce(m.last_run, (SELECT e.created FROM events e ORDER BY e.id LIMIT 1))
          < time_now() - interval '2 days';
END $$;
COMMENT ON FUNCTION maintenance_findings IS 'Whether maintenance has not run for two days';
