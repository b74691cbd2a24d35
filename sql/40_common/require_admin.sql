CREATE FUNCTION require_admin(_to_do text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
BEGIN
    IF tenure.access_level() IS DISTINCT FROM 'admin' THEN
        PERFORM fail('42501', format('permission denied: only the admin level may %s', _to_do));
    END IF;
END $$;
COMMENT ON FUNCTION require_admin IS 'Raises 42501 below the admin level';
