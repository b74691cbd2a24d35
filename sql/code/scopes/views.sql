CREATE VIEW tenure.scopes WITH (security_barrier) AS
SELECT s.id, s.scope_type, s.parent_id, s.name, s.slug, s.description, s.external_key,
       s.created_by, s.created, s.modified, s.is_private IS TRUE AS is_private
FROM scopes s WHERE can_see(s.id);
COMMENT ON VIEW tenure.scopes IS 'The scopes of every type that the acting user may see';

CREATE VIEW tenure.customers WITH (security_barrier) AS
SELECT s.id, s.parent_id, s.name, s.slug, s.description, s.blocked, s.archived, s.grace_period_days,
       s.checklist_id, s.external_key, s.created_by, s.created, s.modified, s.abbreviation, s.accounting_start_date
FROM scopes s WHERE s.scope_type = 'customer' AND can_see(s.id, 'customer');
COMMENT ON VIEW tenure.customers IS 'The organizations that the acting user may see';

CREATE FUNCTION write_scope() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    given scopes;
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_scope(OLD.id);
        RETURN OLD;
    END IF;
    PERFORM require_only_given(to_jsonb(NEW),
        '{id,scope_type,parent_id,name,description,external_key,blocked,archived,grace_period_days,checklist_id,
          abbreviation,accounting_start_date}',
        'a scope');
    given := jsonb_populate_record(given, to_jsonb(NEW));
    given.id := tenure.create_scope(
        coalesce(TG_ARGV[0], given.scope_type), given.parent_id, given.name, given.id, given.description);
    UPDATE scopes s
    SET external_key = given.external_key, checklist_id = given.checklist_id,
        grace_period_days = given.grace_period_days,
        abbreviation = given.abbreviation, accounting_start_date = given.accounting_start_date,
        blocked = coalesce(given.blocked, s.blocked), archived = coalesce(given.archived, s.archived)
    WHERE s.id = given.id AND num_nonnulls(
        given.external_key, given.checklist_id, given.grace_period_days, given.blocked, given.archived,
        given.abbreviation, given.accounting_start_date) > 0;
    RETURN (SELECT jsonb_populate_record(NEW, to_jsonb(s)) FROM scopes s WHERE s.id = given.id);
END $$;
COMMENT ON FUNCTION write_scope IS
'Trigger: a direct INSERT or DELETE of a scope, by the rules of the functions. Its argument, if any, is the type';

CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.scopes
FOR EACH ROW EXECUTE FUNCTION write_scope();
CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.customers
FOR EACH ROW EXECUTE FUNCTION write_scope('customer');

CREATE VIEW tenure.scope_types WITH (security_barrier) AS
SELECT t.name, t.parent_types, t.is_shipped
FROM scope_types t WHERE sees_all() OR tenure.current_user_id() IS NOT NULL;
COMMENT ON VIEW tenure.scope_types IS 'The types of scope, and the types that each one''s parent can have';

CREATE FUNCTION write_scope_type() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_scope_type(OLD.name);
        RETURN OLD;
    ELSIF TG_OP = 'UPDATE' THEN
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW), '{parent_types}', 'a scope type');
    ELSIF (scope_type_to_edit(NEW.name, 'define scope types')).name IS NOT NULL THEN
        PERFORM fail('unique_violation', format('scope type "%s" already exists', NEW.name));
    ELSE
        PERFORM require_only_given(to_jsonb(NEW), '{name,parent_types}', 'a scope type');
    END IF;
    PERFORM tenure.define_scope_type(NEW.name, NEW.parent_types);
    SELECT t.name, t.parent_types, t.is_shipped INTO NEW FROM scope_types t WHERE t.name = clean_type_name(NEW.name);
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_scope_type IS
'Trigger: a direct write to tenure.scope_types, by the rules of the functions';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.scope_types
FOR EACH ROW EXECUTE FUNCTION write_scope_type();
