CREATE VIEW retriable_mails AS
SELECT m.id, m.invitation_id, m.finished FROM mails m JOIN invitations i ON i.id = m.invitation_id
WHERE m.state = 'failed' AND is_open(i.state, i.expires_at)
  AND NOT EXISTS (SELECT FROM mails other
                  WHERE other.invitation_id = m.invitation_id AND other.recipient = m.recipient
                    AND (other.state = 'queued' OR (other.finished, other.created) > (m.finished, m.created)));
COMMENT ON VIEW retriable_mails IS 'Failed mail whose invitation is open and has not been sent to that address since';

CREATE FUNCTION tenure.retry_failed_mail(since timestamptz DEFAULT NULL) RETURNS bigint
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    invitation invitations;
    fresh_token text;
    retried uuid[];
    total bigint := 0;
BEGIN
    PERFORM require_admin('deliver mail');
    FOR invitation IN
        SELECT i.* FROM invitations i
        WHERE i.id IN (SELECT r.invitation_id FROM retriable_mails r WHERE coalesce(r.finished >= since, true))
        ORDER BY i.id FOR UPDATE
    LOOP
        retried := ARRAY(SELECT r.id FROM retriable_mails r
                         WHERE r.invitation_id = invitation.id AND coalesce(r.finished >= since, true));
        CONTINUE WHEN retried = '{}';
        -- The old token was erased with the failure.
        fresh_token := CASE WHEN invitation.email IS NOT NULL THEN new_token() END;
        UPDATE invitations i SET token_hash = hash_of_token(fresh_token)
        WHERE i.id = invitation.id AND fresh_token IS NOT NULL;
        UPDATE mails m SET state = 'queued', finished = NULL, attempts = 0, token = fresh_token WHERE m.id = ANY (retried);
        PERFORM enqueue_mail(mail, invitation.id) FROM unnest(retried) mail;
        PERFORM time_invitation_mail(invitation) WHERE invitation.starts_at > time_now();
        PERFORM record_event('invitation_mail_retried', locate(invitation.scope_id), NULL,
                             jsonb_build_object('invitation_id', invitation.id));
        total := total + cardinality(retried);
    END LOOP;
    RETURN total;
END $$;
COMMENT ON FUNCTION tenure.retry_failed_mail IS
'Queues the failed mail of open invitations again, or what has failed since that time, and returns how many. A token is replaced; the inviter and the clock stay. Requires the admin level';
