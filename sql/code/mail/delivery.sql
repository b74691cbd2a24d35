CREATE VIEW deliverable_mails AS
SELECT m.id, m.invitation_id, m.recipient, m.token, m.attempts,
       i.scope_id, i.role_id, i.created_by, i.expires_at, i.message
FROM mails m JOIN invitations i ON i.id = m.invitation_id
WHERE m.state = 'queued' AND is_open(i.state, i.expires_at);
COMMENT ON VIEW deliverable_mails IS 'Unsent mail whose invitation is still open';

CREATE FUNCTION drop_stale_mail() RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM withdraw_invitation_mail(ARRAY(
        SELECT m.invitation_id FROM mail_queue q JOIN mails m ON m.id = q.mail_id
        WHERE q.due <= time_now() AND m.state = 'queued'
          AND NOT EXISTS (SELECT FROM deliverable_mails d WHERE d.id = m.id)
        FOR UPDATE OF m SKIP LOCKED));
    DELETE FROM mail_queue q
    WHERE q.mail_id = ANY (ARRAY(
        SELECT c.mail_id FROM mail_queue c
        WHERE c.due <= time_now()
          AND NOT EXISTS (SELECT FROM mails m WHERE m.id = c.mail_id AND m.state = 'queued')
        FOR UPDATE SKIP LOCKED));
END $$;
COMMENT ON FUNCTION drop_stale_mail IS
'Withdraws due mail whose invitation has lapsed, and removes the claims that withdrawals had to skip';

CREATE FUNCTION tenure.claim_mail()
RETURNS TABLE (id uuid, invitation_id uuid, recipient text, token text, attempts integer,
               scope_type text, scope_name text, role_name text, invited_by text, expires_at timestamptz, message text)
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER ROWS 1 SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    mail uuid;
BEGIN
    PERFORM require_admin('deliver mail');
    mail := claim_in_turn();
    RETURN QUERY
    SELECT d.id, d.invitation_id, d.recipient, d.token, d.attempts, s.scope_type::text COLLATE "default",
           s.name, r.name, coalesce(u.full_name, u.username), d.expires_at, d.message
    FROM deliverable_mails d
    LEFT JOIN scopes s ON s.id = d.scope_id
    LEFT JOIN roles r ON r.id = d.role_id
    LEFT JOIN users u ON u.id = d.created_by
    WHERE d.id = mail;
    -- It may have been withdrawn since it was claimed.
    IF NOT FOUND AND mail IS NOT NULL THEN
        RETURN QUERY SELECT * FROM tenure.claim_mail();
        RETURN;
    END IF;
    -- Only now, so that the locks this takes are not held while a mail is being sent.
    IF NOT FOUND THEN
        PERFORM drop_stale_mail();
    END IF;
END $$;
COMMENT ON FUNCTION tenure.claim_mail IS
'The next mail, if any: customers take turns, within their daily allowances. It is kept from other callers until the transaction ends. Report on it with mail_sent or mail_failed, then commit. Requires the admin level';

CREATE FUNCTION record_attempt(_mail uuid, _state text, _error text, _retry_after interval) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
DECLARE
    mail mails;
    payer uuid;
BEGIN
    PERFORM require_admin('deliver mail');
    PERFORM require_given(_mail, 'the mail');
    SELECT q.payer_id INTO payer FROM mail_queue q WHERE q.mail_id = _mail FOR UPDATE;
    INSERT INTO mail_attempts SELECT payer, clock_timestamp(), _state <> 'queued' WHERE payer IS NOT NULL;
    SELECT * INTO mail FROM mails m WHERE m.id = _mail FOR UPDATE;
    IF NOT FOUND THEN
        -- Its scope may have been erased while it was on its way, which leaves only the claim.
        DELETE FROM mail_queue q WHERE q.mail_id = _mail;
        IF NOT FOUND THEN
            PERFORM fail('undefined_object', format('mail "%s" does not exist', _mail));
        END IF;
        RETURN;
    ELSIF mail.state IN ('sent', 'failed') THEN
        PERFORM fail('object_not_in_prerequisite_state',
            format('mail "%s" is already recorded as %s', _mail, mail.state));
    ELSIF mail.state = 'withdrawn' AND _state <> 'sent' THEN
        _state := 'withdrawn';
    END IF;

    UPDATE mails m
    SET state = _state, attempts = m.attempts + 1, last_error = left(_error, 1000),
        token = CASE WHEN _state = 'queued' THEN m.token END,
        finished = CASE WHEN _state <> 'queued' THEN time_now() END
    WHERE m.id = _mail;
    IF _state = 'queued' THEN
        UPDATE mail_queue q SET due = time_now() + _retry_after WHERE q.mail_id = _mail;
    ELSE
        DELETE FROM mail_queue q WHERE q.mail_id = _mail;
    END IF;
    IF _state IN ('sent', 'failed') THEN
        -- Tenants read events, so the address and the mail server's words stay in the outbox.
        PERFORM record_event('invitation_mail_' || _state, locate(i.scope_id), NULL,
                             jsonb_build_object('invitation_id', i.id))
        FROM invitations i WHERE i.id = mail.invitation_id;
    END IF;
END $$;
COMMENT ON FUNCTION record_attempt IS 'Records how an attempt to send a mail ended: sent, failed, or queued again';

CREATE FUNCTION tenure.mail_sent(id uuid) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM record_attempt(id, 'sent', NULL, NULL);
END $$;
COMMENT ON FUNCTION tenure.mail_sent IS
'Records that a claimed mail was sent, and erases its token. Requires the admin level';

CREATE FUNCTION tenure.mail_failed(id uuid, error text, retry_after interval DEFAULT NULL) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM require_admin('deliver mail');
    PERFORM require_given(error, 'the error');
    IF retry_after < interval '0' THEN
        PERFORM fail('invalid_parameter_value', 'retry_after must not be negative');
    END IF;
    PERFORM record_attempt(id, CASE WHEN retry_after IS NULL THEN 'failed' ELSE 'queued' END, error, retry_after);
END $$;
COMMENT ON FUNCTION tenure.mail_failed IS
'Records why a claimed mail was not sent. It is due again after retry_after; without that it is given up and its token erased. Requires the admin level';
