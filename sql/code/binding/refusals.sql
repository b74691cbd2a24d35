-- What mirrors a row changes only with that row, by whatever route.

CREATE FUNCTION refuse_to_disagree(_what text, _binding binding) RETURNS void
LANGUAGE sql VOLATILE PARALLEL SAFE
RETURN fail('object_not_in_prerequisite_state', format('%s mirrors a row of table %s', _what, (_binding).tbl),
            hint => 'Change or delete that row instead.');
COMMENT ON FUNCTION refuse_to_disagree IS 'Raises 55000, and names the bound table';

CREATE FUNCTION keep_user_bound() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SET search_path FROM CURRENT AS $$
DECLARE
    bound binding := binding_for(NULL);
BEGIN
    IF bound.tbl IS NOT NULL AND (
        TG_OP = 'DELETE' OR NEW.external_key IS DISTINCT FROM OLD.external_key
        OR (bound.name_column IS NOT NULL AND NEW.username <> OLD.username)
        OR (bound.email_column IS NOT NULL AND NEW.email IS DISTINCT FROM OLD.email)
        OR (bound.full_name_column IS NOT NULL AND NEW.full_name IS DISTINCT FROM OLD.full_name)
        OR (bound.active_column IS NOT NULL AND NEW.is_active <> OLD.is_active))
    THEN
        PERFORM refuse_to_disagree(format('user "%s"', OLD.username), bound);
    END IF;
    RETURN CASE TG_OP WHEN 'DELETE' THEN OLD ELSE NEW END;
END $$;
COMMENT ON FUNCTION keep_user_bound IS 'Trigger: refuses a change that would make a user disagree with their row';

CREATE TRIGGER keep_bound BEFORE UPDATE OR DELETE ON users
FOR EACH ROW WHEN (OLD.is_bound AND NOT is_mirroring()) EXECUTE FUNCTION keep_user_bound();

CREATE FUNCTION keep_scope_bound() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    bound binding := binding_for(OLD.scope_type);
BEGIN
    IF bound.tbl IS NOT NULL AND (
        TG_OP = 'DELETE' OR NEW.is_removed OR NEW.external_key IS DISTINCT FROM OLD.external_key
        OR (bound.name_column IS NOT NULL AND NEW.name <> OLD.name)
        OR (bound.parent_columns IS NOT NULL AND NEW.parent_id IS DISTINCT FROM OLD.parent_id))
    THEN
        PERFORM refuse_to_disagree(describe(locate(OLD.id)), bound);
    END IF;
    RETURN CASE TG_OP WHEN 'DELETE' THEN OLD ELSE NEW END;
END $$;
COMMENT ON FUNCTION keep_scope_bound IS 'Trigger: refuses a change that would make a scope disagree with its row';

CREATE TRIGGER a_keep_bound BEFORE UPDATE OR DELETE ON scopes
FOR EACH ROW WHEN (OLD.is_bound AND NOT is_mirroring()) EXECUTE FUNCTION keep_scope_bound();
