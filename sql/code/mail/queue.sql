CREATE FUNCTION enqueue_mail(_mail uuid, _invitation uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    INSERT INTO mail_queue (mail_id, due, payer_id)
    SELECT _mail, time_now(), mail_payer(i.scope_id) FROM invitations i WHERE i.id = _invitation;
    -- Any role may listen, so the payload is empty.
    PERFORM pg_notify('tenure_outbox', '');
END $$;
COMMENT ON FUNCTION enqueue_mail IS 'Makes a mail due, and wakes the mailers';

CREATE FUNCTION queue_invitation_mail(_invitation uuid, _recipient text, _token text) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    mail uuid := gen_random_uuid();
BEGIN
    IF _recipient IS NULL THEN
        RETURN;
    END IF;
    INSERT INTO mails (id, invitation_id, recipient, token) VALUES (mail, _invitation, _recipient, _token);
    PERFORM enqueue_mail(mail, _invitation);
END $$;
COMMENT ON FUNCTION queue_invitation_mail IS
'Puts one mail about an invitation in the outbox, due at once. The token may be NULL; a NULL recipient gets no mail';

CREATE FUNCTION withdraw_invitation_mail(_invitations uuid[]) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    WITH withdrawn AS (
        UPDATE mails m SET state = 'withdrawn', token = NULL, finished = time_now()
        WHERE m.invitation_id = ANY (_invitations) AND m.state = 'queued'
        RETURNING m.id)
    DELETE FROM mail_queue q
    -- A claim that is skipped here is removed by the mailer that holds it, or by the next.
    WHERE q.mail_id = ANY (ARRAY(
        SELECT c.mail_id FROM mail_queue c WHERE c.mail_id IN (SELECT w.id FROM withdrawn w)
        FOR UPDATE SKIP LOCKED));
END $$;
COMMENT ON FUNCTION withdraw_invitation_mail IS
'Takes the unsent mail of these invitations out of the queue and erases its tokens';

CREATE FUNCTION prune_outbox() RETURNS bigint
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    removed bigint;
BEGIN
    DELETE FROM mail_attempts a WHERE a.at < mail_day();
    DELETE FROM mails m
    WHERE m.id = ANY (ARRAY(
        SELECT o.id FROM mails o WHERE o.finished < time_now() - interval '30 days'
        FOR UPDATE SKIP LOCKED));
    GET DIAGNOSTICS removed = ROW_COUNT;
    RETURN removed;
END $$;
COMMENT ON FUNCTION prune_outbox IS
'Forgets mail that was sent, refused or withdrawn over 30 days ago; returns how many';
