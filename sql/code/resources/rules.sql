-- An allocation is a resource or a resource project. These rules hold both for a new one and for
-- an update, by a function or directly.

CREATE FUNCTION require_may_allocate(_row scopes, _parent place) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    offering place := locate(coalesce(_row.offering_id, _parent.offering_id));
    terms record;
BEGIN
    -- A provider who revives a resource is told nothing of the consumer's project.
    IF _parent.project_status NOT IN ('pending', 'active') AND is_hidden(_parent.id) THEN
        PERFORM fail('object_not_in_prerequisite_state',
            format('the project of "%s" takes no new resources', _row.name));
    END IF;
    PERFORM require_growing(_parent);
    SELECT s.shared, s.plugin_options INTO terms FROM scopes s WHERE s.id = offering.id;
    IF _row.scope_type = 'resource_project' THEN
        IF (terms.plugin_options @> '{"enable_resource_projects": true}') IS NOT TRUE THEN
            PERFORM fail('object_not_in_prerequisite_state',
                format('resource projects are not enabled for %s', describe(_parent)),
                hint => 'They need an offering with the plugin option enable_resource_projects.');
        ELSIF (SELECT s.state FROM scopes s WHERE s.id = _parent.id) = 'terminating' THEN
            PERFORM fail('object_not_in_prerequisite_state', format('%s is terminating', describe(_parent)));
        END IF;
    ELSIF _row.offering_id IS NOT NULL THEN
        IF offering.id IS NULL THEN
            PERFORM fail('object_not_in_prerequisite_state',
                format('the offering of resource "%s" has been deleted', _row.name));
        ELSIF NOT terms.shared AND offering.customer_id <> ALL (_parent.chain) THEN
            PERFORM fail('check_violation',
                format('the offering of resource "%s" is private to another customer', _row.name));
        ELSIF offering.closed_customer_id IS NOT NULL THEN
            PERFORM fail('object_not_in_prerequisite_state',
                format('the offering of resource "%s" takes no new resources', _row.name));
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION require_may_allocate IS
'Raises unless the parent and the offering, both locked, can take this allocation, be it new or revived';

CREATE FUNCTION require_known_usages(_row scopes, _offering uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    stray text := (
        SELECT min(k) FROM jsonb_object_keys(_row.current_usages::jsonb) k
        WHERE _offering IS NOT NULL
          AND NOT EXISTS (SELECT FROM components c WHERE c.offering_id = _offering AND c.name = k));
BEGIN
    IF stray IS NOT NULL THEN
        PERFORM fail('undefined_object', format('the offering of %s "%s" has no component "%s"',
                                     replace(_row.scope_type, '_', ' '), _row.name, stray));
    END IF;
END $$;
COMMENT ON FUNCTION require_known_usages IS 'Raises 42704 for usage of something that the offering does not have';

CREATE FUNCTION clean_allocation(_row scopes) RETURNS scopes
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    project_zone text;
BEGIN
    IF _row.limits IS NULL OR _row.current_usages IS NULL THEN
        PERFORM require_given(_row.limits, 'limits'), require_given(_row.current_usages, 'usages');
    ELSIF _row.limits <> '{}' THEN
        PERFORM clean_usage_name(k, 'component') FROM jsonb_object_keys(_row.limits::jsonb) k WHERE is_counted(k);
    END IF;
    IF _row.kind IS NOT NULL THEN
        _row.kind := clean_usage_name(_row.kind, 'kind');
    END IF;
    IF _row.zone IS NOT NULL AND _row.state <> 'terminated' THEN
        _row.zone := clean_name(_row.zone, 'zone');
        project_zone := (SELECT s.zone FROM scopes s WHERE s.id = _row.parent_id);
        IF _row.zone <> project_zone THEN
            PERFORM fail('check_violation',
                format('resource "%s" cannot be in zone "%s": its project is in %s', _row.name,
                _row.zone, CASE WHEN is_hidden(_row.parent_id) THEN 'another' ELSE format('"%s"', project_zone) END));
        END IF;
    END IF;
    RETURN _row;
END $$;
COMMENT ON FUNCTION clean_allocation IS 'The row with valid fields, caps and quotas aside';

CREATE FUNCTION admit_allocation(_id uuid) RETURNS void
LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME', 'tenure_admit_allocation';
COMMENT ON FUNCTION admit_allocation IS
'Holds an allocation that was just inserted to its first state, its bounds, its cap and its quotas';

CREATE FUNCTION insert_allocation(_row scopes) RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    above place;
    here place;
BEGIN
    IF _row.scope_type = 'resource_project' THEN
        above := authorize_allocation(_row.parent_id, 'RESOURCE.UPDATE', 'RESOURCE.UPDATE', 'share', '{resource}');
    ELSE
        above := authorize(_row.parent_id, 'RESOURCE.CREATE', 'share', '{project}', ARRAY[_row.offering_id]);
        IF _row.offering_id IS NOT NULL THEN
            PERFORM find_scope(_row.offering_id, '{offering}');
        END IF;
    END IF;
    _row.state := coalesce(_row.state, 'creating');
    _row.limits := coalesce(_row.limits, '{}');
    _row.current_usages := coalesce(_row.current_usages, '{}');
    IF _row.offering_id IS NOT NULL OR _row.scope_type = 'resource_project' THEN
        PERFORM require_may_allocate(_row, above);
    END IF;
    IF _row.current_usages <> '{}' THEN
        PERFORM require_known_usages(_row, coalesce(_row.offering_id, above.offering_id));
    END IF;
    here := insert_scope(clean_allocation(_row), above);
    PERFORM admit_allocation(here.id);
    RETURN here.id;
END $$;
COMMENT ON FUNCTION insert_allocation IS 'Authorizes, checks and creates a resource or a resource project';

CREATE FUNCTION authorize_allocation(
    _scope uuid, _on_resource text, _on_resource_project text, _mode text DEFAULT 'edit',
    _types text[] DEFAULT '{resource,resource_project}')
RETURNS place LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    here place := locate(_scope);
BEGIN
    RETURN authorize(_scope, CASE here.scope_type WHEN 'resource' THEN _on_resource ELSE _on_resource_project END,
                     _mode, _types, ARRAY[here.offering_id]);
END $$;
COMMENT ON FUNCTION authorize_allocation IS
'authorize, with a permission for each of the two types. It also keeps the offering''s terms from changing';

CREATE FUNCTION grows(_old scopes, _new scopes) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN coalesce(_new.kind, _old.kind) IS DISTINCT FROM _old.kind
        OR EXISTS (SELECT FROM jsonb_each(_new.limits::jsonb) l WHERE l.value::numeric > coalesce(_old.limits -> l.key, 0));
END $$;
COMMENT ON FUNCTION grows IS 'Whether an update of an allocation asks for more of anything';

CREATE FUNCTION is_winding_down(_row scopes, _changes jsonb) RETURNS boolean
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    offering place := locate((locate(_row.id)).offering_id);
    allowed text[] := CASE WHEN _row.state = 'erred' THEN '{state,error_message}'::text[]
                           WHEN _row.state IN ('terminating', 'terminated') THEN '{state,current_usages}'::text[] END;
BEGIN
    RETURN coalesce(_changes - allowed = '{}' AND offering.id IS NOT NULL AND offering.closed_customer_id IS NULL, false)
       AND holds(actor(), CASE WHEN _changes ?| '{state,error_message}' AND _row.scope_type = 'resource'
                               THEN 'RESOURCE.SET_STATE' WHEN _row.scope_type = 'resource' THEN 'RESOURCE.SET_USAGE'
                               ELSE 'OFFERING.UPDATE' END::tenure.permission, _row.id);
END $$;
COMMENT ON FUNCTION is_winding_down IS
'Whether these changes are a provider''s ending of an allocation, or its last usage, which a closed consumer does not prevent';
