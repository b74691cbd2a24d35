-- The planner flattens a view that is a bare UNION ALL, and its barrier with it.
CREATE VIEW tenure.settings WITH (security_barrier) AS
SELECT * FROM (
    SELECT k.name, NULL::uuid AS customer_id, coalesce(s.value, k.default_value) AS value,
           s.value IS NULL AS is_default, k.description
    FROM known_settings k
    LEFT JOIN settings s ON s.customer_id = '00000000-0000-0000-0000-000000000000' AND s.name = k.name
    WHERE sees_all() OR tenure.current_user_id() IS NOT NULL
    UNION ALL
    SELECT k.name, s.customer_id, s.value, false, k.description
    FROM known_settings k JOIN settings s ON s.name = k.name
    WHERE can_see_team(s.customer_id)
) visible;
COMMENT ON VIEW tenure.settings IS
'Each setting''s global value, with a NULL customer_id, and the overrides of the acting user''s customers';

CREATE FUNCTION write_setting() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.reset_setting(OLD.name, OLD.customer_id);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{value}', 'a setting');
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{name,customer_id,value}', 'a setting');
    END IF;
    PERFORM tenure.set_setting(NEW.name, NEW.value, NEW.customer_id);
    SELECT k.name, tenure.get_setting(k.name, NEW.customer_id), NEW.value IS NULL, k.description
    INTO NEW.name, NEW.value, NEW.is_default, NEW.description FROM find_setting(NEW.name) k;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_setting IS 'Trigger: INSERT and UPDATE on tenure.settings set a value, and DELETE resets it';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.settings
FOR EACH ROW EXECUTE FUNCTION write_setting();
