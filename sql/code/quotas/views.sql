CREATE FUNCTION quotas_of(_scope uuid)
RETURNS TABLE (name text, value numeric, usage numeric, is_default boolean)
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT ROWS 5 AS $$
#variable_conflict use_column
DECLARE
    holder_type text;
BEGIN
    IF can_see_team(_scope) THEN
        holder_type := (SELECT s.scope_type FROM scopes s WHERE s.id = _scope);
        RETURN QUERY
        SELECT name COLLATE "default", coalesce(own.value, standard.value),
               CASE WHEN name = 'users' THEN count_usage(_scope, name) ELSE coalesce(used.usage, 0) END,
               own.value IS NULL AND standard.value IS NOT NULL
        FROM (SELECT q.name, q.value FROM quotas q WHERE q.scope_id = _scope) own
        FULL JOIN (SELECT d.name, d.value FROM default_quotas d WHERE d.scope_type = holder_type) standard USING (name)
        FULL JOIN usage_of(_scope, NULL) used USING (name)
        WHERE (holder_type, name) <> ('project', 'projects');
    END IF;
END $$;
COMMENT ON FUNCTION quotas_of IS 'The limits and usage of a scope, if the acting user may see its team';
GRANT EXECUTE ON FUNCTION quotas_of TO PUBLIC;

CREATE VIEW tenure.quotas WITH (security_barrier) AS
SELECT s.id AS scope_id, q.name, q.value, q.usage, q.is_default
FROM scopes s, quotas_of(s.id) q
WHERE s.scope_type IN ('project', 'customer') AND can_see_team(s.id);
COMMENT ON VIEW tenure.quotas IS
'Each name that has a limit or any usage in a project or a customer. value is NULL with no limit, and -1 if set to unlimited';

CREATE FUNCTION write_quota() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        RETURN CASE WHEN tenure.delete_quota(OLD.scope_id, OLD.name) THEN OLD END;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{value}', 'a quota');
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{scope_id,name,value}', 'a quota');
        PERFORM authorize_quotas(NEW.scope_id);
        NEW.name := trimmed(NEW.name);
        IF EXISTS (SELECT FROM quotas q WHERE q.scope_id = NEW.scope_id AND q.name = NEW.name) THEN
            PERFORM fail('unique_violation', format('quota "%s" is already set', NEW.name));
        END IF;
    END IF;
    PERFORM tenure.set_quota(NEW.scope_id, NEW.name, NEW.value);
    NEW.usage := count_usage(NEW.scope_id, NEW.name);
    NEW.is_default := false;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_quota IS 'Trigger: a direct write of an explicit limit, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.quotas
FOR EACH ROW EXECUTE FUNCTION write_quota();

CREATE VIEW tenure.default_quotas WITH (security_barrier) AS
SELECT d.scope_type, d.name, d.value
FROM default_quotas d WHERE sees_all() OR tenure.current_user_id() IS NOT NULL;
COMMENT ON VIEW tenure.default_quotas IS 'The limits of projects and customers that have none of their own';

CREATE FUNCTION write_default_quota() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_default_quota(OLD.scope_type, OLD.name);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{value}', 'a default quota');
    ELSIF (default_quota_to_edit(NEW.scope_type, NEW.name)).value IS NOT NULL THEN
        PERFORM fail('unique_violation', format('default quota "%s" is already set', NEW.name));
    END IF;
    PERFORM tenure.set_default_quota(NEW.scope_type, NEW.name, NEW.value);
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_default_quota IS 'Trigger: a direct write of a default quota, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.default_quotas
FOR EACH ROW EXECUTE FUNCTION write_default_quota();
