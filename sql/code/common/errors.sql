CREATE FUNCTION fail(condition text, message text, detail text DEFAULT NULL, hint text DEFAULT NULL)
RETURNS void LANGUAGE c VOLATILE PARALLEL SAFE AS 'MODULE_PATHNAME', 'tenure_fail';
COMMENT ON FUNCTION fail IS 'Raises an error, given the name of its condition, such as check_violation, or its SQLSTATE';

CREATE FUNCTION require_given(_value anyelement, _argument text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF _value IS NULL THEN
        PERFORM fail('invalid_parameter_value', format('%s must not be null', _argument));
    END IF;
END $$;
COMMENT ON FUNCTION require_given IS 'Raises 22023 for a NULL argument';
