CREATE VIEW tenure.invitation_links WITH (security_barrier) AS
SELECT i.id, i.scope_id, i.role_id, link_state(i.state, i.expires_at) AS state, l.uses, l.max_uses, l.email_domain,
       l.needs_approval, i.expires_at, i.created_by, i.created
FROM (SELECT a.* FROM invitations a WHERE a.id >= first_id()
      UNION ALL
      SELECT a.* FROM invitations a
      WHERE NOT sees_all() AND a.id = ANY (ARRAY(
          SELECT v.id FROM invitations_in_view v
          UNION ALL
          SELECT o.id FROM invitations o
          WHERE tenure.has_permission('INVITATION.LIST', o.scope_id) AND is_open(o.state, o.expires_at)))
) i JOIN invitation_links l USING (id);
COMMENT ON VIEW tenure.invitation_links IS 'Links with their state by the clock, for their creator and holders of INVITATION.LIST';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.invitation_links
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call create_invitation_link or cancel_invitation_link.');

CREATE FUNCTION may_add_members(_scope uuid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    RETURN tenure.has_permission(scope_permission(_scope, 'CREATE_PERMISSION'), _scope);
END $$;
COMMENT ON FUNCTION may_add_members IS 'Whether the acting user has the CREATE_PERMISSION of the scope''s type there';
GRANT EXECUTE ON FUNCTION may_add_members TO PUBLIC;

CREATE VIEW tenure.access_requests WITH (security_barrier) AS
SELECT r.id, r.link_id, r.scope_id, r.role_id, r.user_id,
       (SELECT u.username FROM users u WHERE u.id = r.user_id) AS username,
       (SELECT u.email FROM users u WHERE u.id = r.user_id) AS email,
       r.state, r.reason, r.reviewed_by, r.created, r.modified
FROM (SELECT a.* FROM access_requests a WHERE a.id >= first_id()
      UNION ALL
      SELECT a.* FROM access_requests a
      WHERE NOT sees_all() AND a.id = ANY (ARRAY(
          SELECT m.id FROM (
              SELECT o.* FROM access_requests o WHERE tenure.has_permission('INVITATION.LIST', o.scope_id)
              UNION ALL SELECT o.* FROM access_requests o WHERE can_see_team(o.scope_id) AND may_add_members(o.scope_id)
          ) m WHERE m.state = 'pending' OR is_present_history(m.scope_id, m.created, 'INVITATION.LIST')
          UNION ALL SELECT o.id FROM access_requests o WHERE o.user_id = tenure.current_user_id() AND is_unlimited(o.scope_id)))
) r;
COMMENT ON VIEW tenure.access_requests IS
'Requests made through links that need approval, for their user, those who may decide them and holders of INVITATION.LIST';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.access_requests
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call use_invitation_link, approve_request or reject_request.');
