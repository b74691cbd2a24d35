CREATE VIEW tenure.projects WITH (security_barrier) AS
SELECT s.id, s.parent_id AS customer_id, s.name,
       CASE WHEN s.is_removed THEN 'removed'
            WHEN s.is_suspended THEN 'suspended'
            WHEN s.end_date IS NOT NULL AND has_expired(s.end_date, coalesce(
                     s.grace_period_days, (SELECT c.grace_period_days FROM scopes c WHERE c.id = s.parent_id)))
                THEN 'expired'
            WHEN s.start_date > utc_today() THEN 'pending'
            ELSE 'active' END AS status,
       s.start_date, s.end_date, s.is_removed,
       -- An invitee sees the project, but not who is or was in it.
       CASE WHEN s.termination_metadata IS NOT NULL AND can_see_team(s.id)
                 AND is_present_history(s.id, (s.termination_metadata ->> 'terminated_at')::timestamptz, 'PROJECT.LIST')
            THEN s.termination_metadata END AS termination_metadata,
       (SELECT g.holder_id FROM grants g
        WHERE g.scope_id = s.id AND g.is_owner AND g.revoked_at IS NULL AND NOT g.is_account AND can_see_team(s.id))
           AS owner_id,
       (SELECT g.holder_id FROM grants g
        WHERE g.scope_id = s.id AND g.is_owner AND g.revoked_at IS NULL AND g.is_account AND can_see_team(s.id))
           AS owner_account_id,
       s.slug, s.description, s.project_type AS type, s.kind, s.oecd_fos_2007_code, s.image_url, s.backend_id, s.zone,
       s.end_date_requested_by, s.grace_period_days, s.created, s.created_by, s.modified,
       s.is_private IS TRUE AS is_private
FROM scopes s WHERE s.scope_type = 'project' AND can_see(s.id, 'project');
COMMENT ON VIEW tenure.projects IS 'The projects that the acting user may see, removed ones included';

CREATE FUNCTION write_project() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        PERFORM tenure.delete_project(OLD.id, soft => false);
        RETURN OLD;
    END IF;
    PERFORM require_only_given(to_jsonb(NEW),
        '{id,customer_id,name,start_date,end_date,owner_id,owner_account_id,description,type,kind,oecd_fos_2007_code,
          image_url,backend_id,zone,grace_period_days}', 'a project');
    NEW.id := tenure.create_project(
        NEW.customer_id, NEW.name, NEW.owner_id, NEW.description, NEW.start_date, NEW.end_date, NEW.id,
        NEW.owner_account_id, NEW.type, NEW.kind, NEW.oecd_fos_2007_code, NEW.image_url, NEW.backend_id, NEW.zone,
        NEW.grace_period_days);
    RETURN coalesce((SELECT p FROM tenure.projects p WHERE p.id = NEW.id), NEW);
END $$;
COMMENT ON FUNCTION write_project IS 'Trigger: INSERT on the projects relation creates one, and DELETE erases one';

CREATE TRIGGER write INSTEAD OF INSERT OR DELETE ON tenure.projects
FOR EACH ROW EXECUTE FUNCTION write_project();
