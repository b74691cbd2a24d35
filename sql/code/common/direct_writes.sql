CREATE FUNCTION refuse_direct_write() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM fail('insufficient_privilege', format('permission denied: %s is not allowed on %s', TG_OP, TG_TABLE_NAME),
        hint => TG_ARGV[0]);
    RETURN NULL;
END $$;
COMMENT ON FUNCTION refuse_direct_write IS 'Trigger: refuses the write. Its argument is a hint';

CREATE FUNCTION require_only_changed(_old jsonb, _new jsonb, _columns text[], _what text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    fixed text := (SELECT min(k) FROM jsonb_object_keys(changed_values(_new, _old) - _columns) k);
BEGIN
    IF fixed IS NOT NULL THEN
        PERFORM fail('check_violation', format('column "%s" of %s cannot be written directly', fixed, _what));
    END IF;
END $$;
COMMENT ON FUNCTION require_only_changed IS 'Raises 23514 if two rows differ outside those columns';

CREATE FUNCTION require_only_given(_new jsonb, _columns text[], _what text) RETURNS void
LANGUAGE sql VOLATILE PARALLEL SAFE
RETURN require_only_changed('{}', jsonb_strip_nulls(_new), _columns, _what);
COMMENT ON FUNCTION require_only_given IS 'Raises 23514 if a new row has a value outside those columns';
