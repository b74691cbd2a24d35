-- These are named in the dumps of applications' tables, so they are public.

CREATE FUNCTION tenure.refuse_change() RETURNS trigger
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RAISE insufficient_privilege
    USING MESSAGE = format('permission denied for table %s: %s', TG_TABLE_NAME, TG_ARGV[0]),
          SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME;
END $$;
COMMENT ON FUNCTION tenure.refuse_change IS 'Trigger that protect sets up: raises 42501 with the reason that it is given';

CREATE FUNCTION tenure.keep_author() RETURNS trigger
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    author name;
BEGIN
    -- Like the policies, this binds neither a superuser nor the action of a foreign key.
    IF NOT row_security_active(TG_RELID) THEN
        RETURN NEW;
    END IF;
    SELECT a.attname INTO author FROM pg_trigger t JOIN pg_attribute a ON a.attrelid = t.tgrelid AND a.attnum = t.tgattr[0]
    WHERE t.tgrelid = TG_RELID AND t.tgname = TG_NAME;
    IF to_jsonb(NEW) ->> author IS NULL AND tenure.is_author(to_jsonb(OLD) ->> author) THEN
        RETURN NEW;
    END IF;
    RAISE insufficient_privilege
    USING MESSAGE = format('permission denied for table %s: the author of a row cannot change', TG_TABLE_NAME),
          SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME, COLUMN = author;
END $$;
COMMENT ON FUNCTION tenure.keep_author IS
'Trigger that protect sets up: refuses any change of a row''s author, except that the author or System may clear it';
