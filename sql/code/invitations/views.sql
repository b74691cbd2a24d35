CREATE VIEW invitations_in_view AS
SELECT o.id FROM invitations o
WHERE tenure.has_permission('INVITATION.LIST', o.scope_id)
  AND is_present_history(o.scope_id, least(o.created, o.modified), 'INVITATION.LIST')
UNION ALL SELECT o.id FROM former_history('INVITATION.LIST') f
          JOIN invitations o ON o.scope_id = f.scope_id AND least(o.created, o.modified) <@ f.times
UNION ALL SELECT own.id FROM (
    SELECT o.id, o.scope_id FROM invitations o WHERE o.created_by = tenure.current_user_id()
    UNION ALL SELECT o.id, o.scope_id FROM invitations o WHERE o.user_id = tenure.current_user_id()
    UNION ALL SELECT o.id, o.scope_id FROM invitations o WHERE o.account_id = ANY (my_accounts())
    UNION ALL SELECT o.id, o.scope_id FROM invitations o
              WHERE o.email IS NOT NULL AND fold_case(o.email) COLLATE "C"
                  = (SELECT fold_case(u.email) FROM users u WHERE u.id = tenure.current_user_id())
) own WHERE is_unlimited(own.scope_id);
COMMENT ON VIEW invitations_in_view IS 'The invitations that the acting user may read in full, some more than once';

CREATE VIEW tenure.invitations WITH (security_barrier) AS
SELECT i.id, i.scope_id, (SELECT s.scope_type FROM scopes s WHERE s.id = i.scope_id) AS scope_type, i.role_id,
       CASE WHEN i.is_in_view THEN i.email END AS email,
       invitation_state(i.state, i.starts_at, i.expires_at) AS state, i.created_by,
       i.user_id, i.account_id, i.project_role_id, i.expiration_time, i.starts_at, i.expires_at, i.created, i.modified,
       CASE WHEN i.is_in_view THEN i.message END AS message
FROM (
    SELECT a.*, true AS is_in_view FROM invitations a WHERE a.id >= first_id()
    UNION ALL
    SELECT a.*, true FROM invitations a WHERE NOT sees_all() AND a.id = ANY (ARRAY(SELECT v.id FROM invitations_in_view v))
    UNION ALL
    -- One that came along with a move can still let somebody in, so the new team must be able to cancel it.
    SELECT a.*, false FROM invitations a
    WHERE NOT sees_all() AND tenure.has_permission('INVITATION.LIST', a.scope_id) AND is_open(a.state, a.expires_at)
      AND a.id NOT IN (SELECT v.id FROM invitations_in_view v)
) i
WHERE NOT is_link(i.email, i.user_id, i.account_id);
COMMENT ON VIEW tenure.invitations IS
'Invitations with their state by the clock, for the inviter, the addressee and holders of INVITATION.LIST';

CREATE FUNCTION write_invitation() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        PERFORM require_only_given(to_jsonb(NEW),
            '{scope_id,role_id,email,user_id,account_id,project_role_id,expiration_time,message}', 'an invitation');
        NEW.id := (tenure.invite(NEW.scope_id, NEW.role_id::text, NEW.email, NEW.user_id, NEW.account_id,
                                 NEW.project_role_id::text, NEW.expiration_time, NEW.message)).id;
    ELSE
        PERFORM require_only_changed(to_jsonb(OLD), to_jsonb(NEW),
            CASE NEW.state WHEN 'canceled' THEN '{state}'::text[] ELSE '{expires_at}' END, 'an invitation');
        IF NEW.state <> OLD.state THEN
            PERFORM tenure.cancel_invitation(OLD.id);
        ELSIF NEW.expires_at IS DISTINCT FROM OLD.expires_at THEN
            PERFORM set_invitation_expiry(OLD.id, NEW.expires_at);
        END IF;
    END IF;
    SELECT v.* INTO NEW FROM tenure.invitations v WHERE v.id = NEW.id;
    RETURN NEW;
END $$;
COMMENT ON FUNCTION write_invitation IS 'Direct writes to the invitations relation: invite, cancel, or bring the lapse forward';

CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE ON tenure.invitations
FOR EACH ROW EXECUTE FUNCTION write_invitation();
CREATE TRIGGER refuse INSTEAD OF DELETE ON tenure.invitations
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Call cancel_invitation.');
