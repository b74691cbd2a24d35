CREATE FUNCTION find_setting(_name text) RETURNS known_settings
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    known known_settings;
BEGIN
    SELECT * INTO known FROM known_settings k WHERE k.name = lower(trimmed(_name) COLLATE "C");
    IF _name IS NULL THEN
        PERFORM fail('invalid_parameter_value', 'the setting name must not be null');
    ELSIF NOT FOUND THEN
        PERFORM fail('undefined_object', format('setting "%s" does not exist', _name),
            hint => format('The settings are %s.', (SELECT string_agg(k.name, ', ') FROM known_settings k)));
    END IF;
    RETURN known;
END $$;
COMMENT ON FUNCTION find_setting IS 'The setting that a caller named';

CREATE FUNCTION clean_setting(_known known_settings, _value text) RETURNS text
LANGUAGE plpgsql VOLATILE STRICT PARALLEL UNSAFE SET intervalstyle = postgres AS $$
DECLARE
    span interval;
    amount integer;
BEGIN
    BEGIN
        IF _known.type = 'boolean' THEN
            RETURN _value::boolean::text;
        ELSIF _known.type = 'integer' THEN
            amount := _value::integer;
        ELSE
            span := _value::interval;
        END IF;
    EXCEPTION WHEN data_exception THEN
        PERFORM fail('invalid_text_representation', format('invalid value for setting "%s": "%s"', _known.name, _value),
            hint => format('It takes a value of type %s, such as "%s".', _known.type, _known.default_value));
    END;
    -- With a negative part, whether the whole is positive would depend on the date.
    IF span = '0' OR span > '100 years' OR strpos(span::text, '-') > 0 THEN
        PERFORM fail('invalid_parameter_value', format('setting "%s" must be positive and at most 100 years, not "%s"',
            _known.name, _value));
    ELSIF amount < 0 THEN
        PERFORM fail('invalid_parameter_value', format('setting "%s" must not be negative', _known.name));
    END IF;
    RETURN coalesce(span::text, amount::text);
END $$;
COMMENT ON FUNCTION clean_setting IS 'A checked value of a setting, in a form that every session reads alike';

CREATE FUNCTION tenure.set_setting(name text, value text, customer tenure.scope_ref DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    holder uuid := coalesce(customer::uuid, '00000000-0000-0000-0000-000000000000');
    known known_settings;
    here place;
    was text;
BEGIN
    IF customer IS NULL THEN
        PERFORM require_staff('change global settings');
        -- There may be no row to lock, and two events must not both record the same old value.
        PERFORM take_turn('settings');
    ELSE
        here := authorize(customer, 'CUSTOMER.UPDATE', 'edit', '{customer}');
        PERFORM require_open(here);
    END IF;
    known := find_setting(name);
    IF customer IS NOT NULL AND NOT known.is_overridable THEN
        PERFORM fail('invalid_parameter_value', format('a customer cannot override setting "%s"', known.name));
    ELSIF known.name = 'daily_mail_allowance' THEN
        PERFORM require_staff('change a mail allowance');
    END IF;
    value := clean_setting(known, value);

    PERFORM require_current('settings_pkey', holder);
    SELECT s.value INTO was FROM settings s WHERE s.customer_id = holder AND s.name = known.name;
    IF was IS NOT DISTINCT FROM value THEN
        RETURN;
    END IF;
    DELETE FROM settings s WHERE s.customer_id = holder AND s.name = known.name;
    INSERT INTO settings SELECT holder, known.name, value WHERE value IS NOT NULL;
    PERFORM record_event('setting_updated', here,
        jsonb_build_object(known.name, was), jsonb_build_object(known.name, value));
END $$;
COMMENT ON FUNCTION tenure.set_setting IS
'Sets a setting for the installation (staff) or for a customer and those below it (CUSTOMER.UPDATE); NULL resets it';

CREATE FUNCTION tenure.reset_setting(name text, customer tenure.scope_ref DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM tenure.set_setting(name, NULL, customer);
END $$;
COMMENT ON FUNCTION tenure.reset_setting IS
'Returns a setting to its default (staff), or drops a customer''s override (CUSTOMER.UPDATE)';

CREATE FUNCTION tenure.get_setting(name text, scope tenure.scope_ref DEFAULT NULL)
RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
BEGIN
    IF scope IS NOT NULL AND NOT may_list_team(scope) THEN
        PERFORM fail('undefined_object', format('scope "%s" does not exist', scope));
    END IF;
    RETURN stored_setting((find_setting(name)).name, chain_of(scope));
END $$;
COMMENT ON FUNCTION tenure.get_setting IS 'The value of a setting that is in force at a scope, or globally';
