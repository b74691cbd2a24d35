CREATE VIEW tenure.outbox WITH (security_barrier) AS
SELECT m.id, m.invitation_id, m.recipient, m.token, m.state, m.attempts,
       (SELECT q.due FROM mail_queue q WHERE q.mail_id = m.id AND m.state = 'queued') AS next_attempt,
       m.last_error, m.created, m.finished
FROM mails m
WHERE tenure.access_level() = 'admin';
COMMENT ON VIEW tenure.outbox IS
'Invitation mail: queued, sent, failed or withdrawn. Only queued mail has a token. Empty below the admin level';

CREATE TRIGGER refuse_write INSTEAD OF INSERT OR UPDATE OR DELETE ON tenure.outbox
FOR EACH ROW EXECUTE FUNCTION refuse_direct_write('Use resend_invitation, cancel_invitation, mail_sent or mail_failed.');
