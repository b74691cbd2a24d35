CREATE VIEW tenure.invitations WITH (security_barrier) AS
SELECT i.id, i.scope_id, (SELECT s.scope_type FROM scopes s WHERE s.id = i.scope_id) AS scope_type, i.role_id, i.email,
       invitation_state(i.state, i.starts_at, i.expires_at) AS state, i.created_by,
       i.user_id, i.account_id, i.project_role_id, i.expiration_time, i.starts_at, i.expires_at, i.created, i.modified
FROM (
    SELECT a.* FROM invitations a WHERE a.id >= first_id()
    UNION ALL
    SELECT a.* FROM invitations a
    WHERE NOT sees_all() AND a.id = ANY (ARRAY(
        SELECT o.id FROM invitations o WHERE tenure.has_permission('INVITATION.LIST', o.scope_id)
        UNION ALL SELECT o.id FROM invitations o WHERE o.created_by = tenure.current_user_id()
        UNION ALL SELECT o.id FROM invitations o WHERE o.user_id = tenure.current_user_id()
        UNION ALL SELECT o.id FROM invitations o WHERE o.account_id = ANY (my_accounts())
        UNION ALL SELECT o.id FROM invitations o
                  WHERE o.email IS NOT NULL AND fold_case(o.email) COLLATE "C"
                      = (SELECT fold_case(u.email) FROM users u WHERE u.id = tenure.current_user_id())))
) i;
COMMENT ON VIEW tenure.invitations IS
'Invitations with their state by the clock, for the inviter, the addressee and holders of INVITATION.LIST';

CREATE FUNCTION write_invitation() RETURNS trigger
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        PERFORM require_only_given(to_jsonb(NEW),
            '{scope_id,role_id,email,user_id,account_id,project_role_id,expiration_time}', 'an invitation');
        NEW.id := (tenure.invite(NEW.scope_id, NEW.role_id::text, NEW.email, NEW.user_id, NEW.account_id,
                                 NEW.project_role_id::text, NEW.expiration_time)).id;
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
