CREATE FUNCTION clean_customer(_new scopes, _old scopes DEFAULT NULL) RETURNS scopes
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    _new.abbreviation := trimmed(_new.abbreviation);
    IF length(_new.abbreviation) > 12 THEN
        PERFORM fail('program_limit_exceeded', 'the abbreviation is too long', 'The limit is 12 characters.');
    ELSIF _new.accounting_start_date IS DISTINCT FROM _old.accounting_start_date THEN
        -- Otherwise an owner could put off their own bills.
        PERFORM require_staff('set when a customer''s accounting starts');
    END IF;
    RETURN _new;
END $$;
COMMENT ON FUNCTION clean_customer IS 'The row with a valid abbreviation, and an accounting start that only staff have changed';

CREATE FUNCTION guard_customer() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN clean_customer(NEW, OLD);
END $$;
COMMENT ON FUNCTION guard_customer IS 'Trigger: clean_customer for an update';

CREATE TRIGGER customer_fields BEFORE UPDATE ON scopes FOR EACH ROW
WHEN ((NEW.abbreviation, NEW.accounting_start_date) IS DISTINCT FROM (OLD.abbreviation, OLD.accounting_start_date))
EXECUTE FUNCTION guard_customer();
