CREATE VIEW tenure.outbox WITH (security_barrier) AS
SELECT m.id, m.invitation_id, m.recipient, m.token, m.state, m.attempts,
       CASE WHEN m.state = 'queued' THEN greatest(q.due, held.until) END AS next_attempt,
       m.last_error, m.created, m.finished
FROM mails m LEFT JOIN mail_queue q ON q.mail_id = m.id LEFT JOIN held_mail() held USING (payer_id)
WHERE tenure.access_level() = 'admin';
COMMENT ON VIEW tenure.outbox IS
'Invitation mail: queued, sent, failed or withdrawn. Only queued mail has a token. Empty below the admin level';

CREATE TRIGGER refuse_write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.outbox
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Use resend_invitation, cancel_invitation, retry_failed_mail, mail_sent or mail_failed.');
