CREATE FUNCTION waldur_targets(_entry file_role, _names text[], _scope_type text) RETURNS SETOF file_role
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE ROWS 1 AS $$
DECLARE
    target file_role := _entry;
    types text[] := ARRAY(SELECT r.scope_type FROM roles_matching(_entry.name, NULL, NULL) r WHERE r.owner_id IS NULL);
BEGIN
    IF _entry.scope_type = 'global' AND NOT EXISTS (SELECT FROM scope_types t WHERE t.name = 'global') THEN
        RAISE WARNING 'line %: role "%" is left out: there are no site-wide roles', _entry.line, left(_entry.name, 500);
        RETURN;
    ELSIF fold_case(_entry.name) = 'customer.manager' AND coalesce(_entry.scope_type = 'service_provider', true) THEN
        -- Waldur grants this one on a service provider. Here that role has a name of its own.
        FOR target.name, target.scope_type IN
            SELECT r.name, r.scope_type FROM roles r
            WHERE r.owner_id IS NULL AND r.scope_type IN ('customer', 'service_provider')
              AND (r.name = 'CUSTOMER.MANAGER' OR (r.name = 'SERVICE_PROVIDER.MANAGER' AND fold_case(r.name) <> ALL (_names)))
            ORDER BY r.name, r.scope_type
        LOOP
            RETURN NEXT target;
        END LOOP;
        RETURN;
    END IF;

    target.scope_type := coalesce(_entry.scope_type, CASE WHEN cardinality(types) = 1 THEN types[1] END,
                                  type_in_prefix(_entry.name), _scope_type);
    IF types <> '{}' AND target.scope_type <> ALL (types) THEN
        PERFORM fail('unique_violation', format('line %s: role "%s" exists, for type %s and not %s',
                                                _entry.line, _entry.name, types[1], left(target.scope_type, 500)));
    ELSIF types = '{}' AND _entry.scope_type IS NULL AND NOT _entry.lists_all_rules AND _entry.patterns <> '{}' THEN
        PERFORM fail('undefined_object', format('line %s: role "%s" does not exist', _entry.line, left(_entry.name, 500)),
            hint => 'Import permissions.yaml before its overrides, or give the role a scope.');
    END IF;
    RETURN NEXT target;
END $$;
COMMENT ON FUNCTION waldur_targets IS 'An entry of Waldur''s, once for each system role that it stands for, with that role''s name and type';

CREATE FUNCTION register_waldur_names(_entry file_role) RETURNS integer
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    named record;
    registered integer := 0;
BEGIN
    FOR named IN
        SELECT g.name::tenure.permission, w.side, p.name IS NULL AS is_new
        FROM unnest(_entry.patterns, _entry.effects) g (name, effect)
        LEFT JOIN waldur_permissions w ON w.name = g.name::tenure.permission
        LEFT JOIN permissions p ON p.name = g.name::tenure.permission
        -- The format yaml registers everything on the consumer's side.
        WHERE g.effect = 'allow' AND (p.name IS NULL OR (NOT p.is_shipped AND p.side = 'consumer' AND w.side <> 'consumer'))
    LOOP
        PERFORM tenure.define_permission(named.name, side => coalesce(named.side, (
            SELECT min(w.side) FROM waldur_permissions w
            WHERE split_part(w.name::text, '.', 1) = split_part(named.name::text, '.', 1)
            HAVING count(DISTINCT w.side) = 1)));
        registered := registered + named.is_new::integer;
    END LOOP;
    RETURN registered;
END $$;
COMMENT ON FUNCTION register_waldur_names IS
'Registers what an entry allows, on Waldur''s side for it or else for its prefix. Returns how many were new';

CREATE FUNCTION load_waldur_role(_entry file_role, _in_file text[], _is_owner boolean) RETURNS tenure.imported_role
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    registered integer := register_waldur_names(_entry);
    was role_rules[] := rules_of(role_at_home(_entry, NULL));
    becomes role_rules[] := waldur_rules(was, _entry, _in_file, _is_owner);
    complete file_role := _entry;
    report tenure.imported_role;
BEGIN
    SELECT coalesce(array_agg(r.pattern::text), '{}'), coalesce(array_agg(r.effect), '{}'),
           coalesce(array_agg(r.description), '{}')
    INTO complete.patterns, complete.effects, complete.descriptions FROM unnest(becomes) r;
    SELECT * INTO report FROM load_all_roles(ARRAY[complete], NULL, NULL, _warn => false);
    report.registered := registered;

    SELECT coalesce(array_agg(m.permission::text ORDER BY m.permission) FILTER (WHERE is_kept), '{}'),
           coalesce(array_agg(m.permission::text ORDER BY m.permission) FILTER (WHERE NOT is_kept), '{}')
    INTO report.kept, report.supplied
    FROM first_matches(becomes) m LEFT JOIN first_matches(was) old ON old.permission = m.permission AND old.effect <> 'deny'
    LEFT JOIN waldur_permissions w ON w.name = m.permission,
    LATERAL (SELECT old.permission IS NOT NULL AND w.name IS NULL) k (is_kept)
    WHERE m.effect <> 'deny' AND m.permission::text NOT IN (SELECT unnest(_entry.patterns))
      AND (_entry.lists_all_rules OR old.permission IS NULL);
    RETURN report;
END $$;
COMMENT ON FUNCTION load_waldur_role IS 'Applies an entry of Waldur''s to the system role that it names, or creates that';

CREATE FUNCTION load_waldur_roles(_entries file_role[], _scope_type text) RETURNS SETOF tenure.imported_role
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    names text[] := ARRAY(SELECT fold_case(e.name) FROM unnest(_entries) e);
    in_file text[] := ARRAY(SELECT DISTINCT unnest(e.patterns) FROM unnest(_entries) e WHERE e.lists_all_rules);
    changes_rules boolean := EXISTS (SELECT FROM unnest(_entries) e WHERE e.lists_all_rules OR e.patterns <> '{}');
    owner file_role := ROW(NULL, 'CUSTOMER.OWNER', 'customer', NULL, NULL, '{}', '{}', '{}', false, NULL, NULL);
    entry file_role;
    report tenure.imported_role;
    lacking record;
BEGIN
    PERFORM lock_roles(ARRAY(SELECT r.id FROM roles r WHERE r.owner_id IS NULL AND _entries <> '{}'));
    FOR entry IN SELECT t.* FROM unnest(_entries) e, waldur_targets(e, names, _scope_type) t ORDER BY t.line, t.name LOOP
        IF changes_rules AND (fold_case(entry.name), entry.scope_type) = ('customer.owner', 'customer') THEN
            owner := entry;
        ELSE
            RETURN NEXT load_waldur_role(entry, in_file, false);
        END IF;
    END LOOP;
    IF NOT changes_rules THEN
        RETURN;
    END IF;

    report := load_waldur_role(owner, in_file, true);
    IF owner.line IS NOT NULL OR report.change <> 'unchanged' THEN
        RETURN NEXT report;
    END IF;
    FOR lacking IN
        SELECT n.* FROM owner_needs() n JOIN first_matches(rules_of(role_at_home(owner, NULL))) m USING (permission)
        WHERE m.effect = 'deny' ORDER BY n.permission
    LOOP
        RAISE WARNING 'CUSTOMER.OWNER is denied %, so owners cannot grant role "%"', lacking.permission, lacking.role
            USING HINT = 'Drop it from the other roles too, or turn off the setting prevent_escalation.';
    END LOOP;
END $$;
COMMENT ON FUNCTION load_waldur_roles IS 'Loads the entries of a file of Waldur''s into the system roles, the owner last. The caller is authorized';
