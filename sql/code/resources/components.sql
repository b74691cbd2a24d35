CREATE FUNCTION is_counted(_name text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN _name IN ('projects', 'resources', 'service_accounts');
COMMENT ON FUNCTION is_counted IS 'Whether this is the name of a quota that only counts our own rows';

CREATE FUNCTION clean_usage_name(_name text, _what text) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    cleaned text := clean_name(_name, _what);
BEGIN
    IF is_counted(cleaned) THEN
        PERFORM fail('invalid_parameter_value',
            format('"%s" is counted automatically and cannot name a %s', cleaned, _what));
    END IF;
    RETURN cleaned;
END $$;
COMMENT ON FUNCTION clean_usage_name IS 'A valid name for a kind, a component or a usage of the application''s own';

CREATE FUNCTION clean_number(_value numeric, _what text) RETURNS numeric
LANGUAGE plpgsql VOLATILE STRICT PARALLEL SAFE AS $$
BEGIN
    IF _value IN ('NaN', 'Infinity', '-Infinity') THEN
        PERFORM fail('invalid_parameter_value', format('%s must be a finite number, not %s', _what, _value));
    ELSIF abs(_value) >= 1e100 OR min_scale(_value) > 100 THEN
        PERFORM fail('program_limit_exceeded', format('%s has more than 100 digits on one side of the point', _what));
    END IF;
    RETURN trim_scale(_value);
END $$;
COMMENT ON FUNCTION clean_number IS 'A number of a size that limits can hold. NULL passes';

CREATE FUNCTION component_of(_offering place, _name text) RETURNS components
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    component components;
BEGIN
    PERFORM require_open(_offering);
    PERFORM require_current('components_pkey', _offering.id);
    SELECT * INTO component FROM components c WHERE c.offering_id = _offering.id AND c.name = _name;
    RETURN component;
END $$;
COMMENT ON FUNCTION component_of IS 'A component to change, or NULL. The offering is locked exclusively';

CREATE FUNCTION tenure.set_component(
    offering tenure.scope_ref, name text, min_value numeric DEFAULT NULL, max_value numeric DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(offering, 'OFFERING.UPDATE', 'exclusive', '{offering}');
    wanted components := ROW(here.id, clean_usage_name(name, 'component'),
                             clean_number(min_value, 'min_value'), clean_number(max_value, 'max_value'));
    was components := component_of(here, wanted.name);
BEGIN
    IF least(min_value, max_value) < 0 THEN
        PERFORM fail('invalid_parameter_value',
            format('the bounds of component "%s" must not be negative', wanted.name));
    ELSIF min_value > max_value THEN
        PERFORM fail('invalid_parameter_value',
            format('the minimum of component "%s" is above its maximum', wanted.name));
    ELSIF was.name IS NULL THEN
        IF (SELECT count(*) FROM components c WHERE c.offering_id = here.id) >= 1000 THEN
            PERFORM fail('program_limit_exceeded', format('%s cannot have more than 1000 components', describe(here)));
        END IF;
        INSERT INTO components VALUES (wanted.*);
        PERFORM record_event('component_created', here, NULL, to_jsonb(wanted));
    ELSIF was IS DISTINCT FROM wanted THEN
        UPDATE components c SET min_value = wanted.min_value, max_value = wanted.max_value
        WHERE c.offering_id = here.id AND c.name = wanted.name;
        PERFORM recheck_offering(here.id);
        PERFORM record_event('component_updated', here, to_jsonb(was), to_jsonb(wanted));
    END IF;
END $$;
COMMENT ON FUNCTION tenure.set_component IS
'Adds a component to an offering, or replaces its inclusive bounds. Bounds that a live resource or resource project would break are refused. Requires OFFERING.UPDATE';

CREATE FUNCTION tenure.delete_component(offering tenure.scope_ref, name text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(offering, 'OFFERING.UPDATE', 'exclusive', '{offering}');
    was components := component_of(here, clean_name(name, 'component'));
BEGIN
    IF was.name IS NULL THEN
        PERFORM fail('undefined_object', format('%s has no component "%s"', describe(here), name));
    END IF;
    DELETE FROM components c WHERE c.offering_id = here.id AND c.name = was.name;
    BEGIN
        PERFORM recheck_offering(here.id);
    EXCEPTION WHEN undefined_object THEN
        PERFORM fail('object_not_in_prerequisite_state',
            format('component "%s" of %s is in use', was.name, describe(here)),
            hint => 'Take it out of the limits of all resources and resource projects first.');
    END;
    PERFORM record_event('component_deleted', here, to_jsonb(was));
END $$;
COMMENT ON FUNCTION tenure.delete_component IS
'Removes a component that no live resource or resource project has a limit for. Requires OFFERING.UPDATE';
