CREATE FUNCTION trace_verdict(user_id uuid, permission tenure.permission, scope uuid)
RETURNS TABLE (
    allowed boolean, step text, scope_id uuid, role_id uuid, account_id uuid, until timestamptz, rule text,
    narrowing_role_id uuid, narrowing_account_id uuid, narrowing_rule text,
    audience text, members_of uuid, holding_id uuid, included_id uuid)
LANGUAGE c STABLE PARALLEL SAFE ROWS 3 AS 'MODULE_PATHNAME', 'tenure_trace_verdict';
COMMENT ON FUNCTION trace_verdict IS
'The grants that allow; or else what stopped each grant on the chain; or the step that settled it';

-- A detail breaks into lines where it would otherwise be too wide for a terminal.
CREATE FUNCTION tenure.explain_permission(
    user_id tenure.user_ref, permission tenure.permission, scope tenure.scope_ref)
RETURNS TABLE (allowed boolean, step text, detail text)
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM require_registered(permission);
    RETURN QUERY
    SELECT t.allowed, t.step, concat_ws(
        E'\n',
        r.name || ' on ' || seen_path(t.scope_id),
        'through account ' || seen_path(t.account_id),
        'through the members of ' || seen_path(t.members_of) || coalesce(' with ' || role_name(t.holding_id), ''),
        CASE t.audience WHEN 'anyone' THEN 'granted to anyone' WHEN 'users' THEN 'granted to every user' END,
        'which includes ' || role_name(t.included_id),
        CASE t.step
            WHEN 'null argument' THEN 'an argument is null'
            WHEN 'unknown user' THEN 'the user does not exist'
            WHEN 'deactivated' THEN 'the user is deactivated'
            WHEN 'unknown scope' THEN 'the scope does not exist'
            WHEN 'limit' THEN 'limit_access has taken it away for this transaction'
            WHEN 'staff' THEN 'staff may do everything'
            WHEN 'no grant' THEN 'the user has no grant on the scope or above it'
            WHEN 'grant' THEN format('rule %s allows it', t.rule)
            WHEN 'owner' THEN 'the owner may delete the project'
            WHEN 'lapsed' THEN format('the grant lapsed at %s', date_trunc('second', t.until))
            WHEN 'no rule' THEN format('no rule matches %s', permission)
            WHEN 'denied' THEN format('rule %s denies it', t.rule)
            WHEN 'not own' THEN format('rule %s allows it only on the user''s own resources', t.rule)
            WHEN 'wrong side' THEN format('only the %s''s grants count for %s',
                                          (SELECT p.side FROM permissions p WHERE p.name = permission), permission)
            WHEN 'removed project' THEN 'the project is removed'
            WHEN 'not public' THEN format('a public grant never confers %s', permission)
            WHEN 'public off' THEN 'the setting allow_public is off'
            WHEN 'not inherited' THEN format('%s counts only on the scope of the grant', permission)
            WHEN 'private' THEN 'a scope below the grant is private'
            WHEN 'inactive' THEN format('%s requires an active project and customer', permission)
            ELSE format('%s %s does not allow it', t.step, n.name)
                 || coalesce(': rule ' || t.narrowing_rule, '')
        END,
        'as set on account ' || seen_path(t.narrowing_account_id))
    FROM trace_verdict(user_id, permission, scope) WITH ORDINALITY t
    LEFT JOIN roles r ON r.id = t.role_id
    LEFT JOIN roles n ON n.id = t.narrowing_role_id
    ORDER BY t.ordinality;
END $$;
COMMENT ON FUNCTION tenure.explain_permission IS
'Why has_permission answers as it does: each grant, role and rule that allows, or what stopped each grant. Every row''s `allowed` is the verdict';
