CREATE TABLE mails (
    id uuid PRIMARY KEY,
    invitation_id uuid NOT NULL,
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    finished timestamptz,
    attempts integer NOT NULL DEFAULT 0,
    state text NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'sent', 'failed', 'withdrawn')),
    recipient text NOT NULL,
    token text,
    last_error text,
    CHECK (state = 'queued' OR token IS NULL),
    CHECK ((state = 'queued') = (finished IS NULL))
);
CREATE INDEX mails_by_invitation ON mails (invitation_id);
CREATE INDEX mails_by_finish ON mails (finished) WHERE finished IS NOT NULL;
SELECT pg_extension_config_dump('mails', '');

-- A mailer keeps its claim locked for as long as the mail server takes. The claim is a row of its
-- own so that accepting or cancelling the invitation, which changes the mail, never waits for that.
CREATE TABLE mail_queue (
    mail_id uuid PRIMARY KEY,
    due timestamptz NOT NULL DEFAULT statement_timestamp(),
    payer_id uuid NOT NULL DEFAULT '00000000-0000-0000-0000-000000000000' -- see mail_payer
);
CREATE INDEX mail_queue_by_due ON mail_queue (due);
CREATE INDEX mail_queue_by_payer ON mail_queue (payer_id, due);
SELECT pg_extension_config_dump('mail_queue', '');

-- Rows are only added, so mailers never wait for each other here.
CREATE TABLE mail_attempts (
    payer_id uuid NOT NULL,
    at timestamptz NOT NULL,
    was_final boolean NOT NULL -- the mail was sent or refused
);
CREATE INDEX mail_attempts_by_payer ON mail_attempts (payer_id, at) WHERE was_final;
CREATE INDEX mail_attempts_by_time ON mail_attempts (at);
COMMENT ON TABLE mail_attempts IS 'Not dumped: the last day''s attempts, for turns and allowances';
