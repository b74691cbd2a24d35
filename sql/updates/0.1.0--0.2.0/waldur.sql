-- Resource projects and members now count toward quotas, so every total is counted again.
DELETE FROM totals;

ALTER TABLE invitations ADD COLUMN message text;
SELECT tenure_update.grow_signature(
    'tenure.invite(tenure.scope_ref, text, text, tenure.user_ref, tenure.scope_ref, text, timestamptz)',
    $$(scope tenure.scope_ref, role text DEFAULT NULL, email text DEFAULT NULL, user_id tenure.user_ref DEFAULT NULL,
       account tenure.scope_ref DEFAULT NULL, project_role text DEFAULT NULL, expiration_time timestamptz DEFAULT NULL,
       message text DEFAULT NULL, OUT id uuid, OUT token text)$$);
SELECT tenure_update.grow_signature('tenure.claim_mail()',
    $$() RETURNS TABLE (id uuid, invitation_id uuid, recipient text, token text, attempts integer,
       scope_type text, scope_name text, role_name text, invited_by text, expires_at timestamptz, message text)$$);

SELECT tenure_update.add_required_column('mail_queue', 'payer_id', 'uuid', '00000000-0000-0000-0000-000000000000');
CREATE INDEX mail_queue_by_payer ON mail_queue (payer_id, due);

-- Rows are only added, so mailers never wait for each other here.
CREATE TABLE mail_attempts (
    payer_id uuid NOT NULL,
    at timestamptz NOT NULL,
    was_final boolean NOT NULL -- the mail was sent or refused
);
CREATE INDEX mail_attempts_by_payer ON mail_attempts (payer_id, at) WHERE was_final;
CREATE INDEX mail_attempts_by_time ON mail_attempts (at);
COMMENT ON TABLE mail_attempts IS 'Not dumped: the last day''s attempts, for turns and allowances';

ALTER TABLE scopes ADD COLUMN abbreviation text, ADD COLUMN accounting_start_date timestamptz;
SELECT tenure_update.grow_signature('tenure.create_customer(text, tenure.scope_ref, uuid, text, integer)',
    $$(name text, parent tenure.scope_ref DEFAULT NULL, id uuid DEFAULT NULL,
       description text DEFAULT NULL, grace_period_days integer DEFAULT NULL,
       abbreviation text DEFAULT NULL, accounting_start_date timestamptz DEFAULT NULL) RETURNS uuid$$);
SELECT tenure_update.grow_signature('tenure.update_customer(tenure.scope_ref, text, text, integer)',
    $$(customer tenure.scope_ref, name text DEFAULT NULL, description text DEFAULT NULL,
       grace_period_days integer DEFAULT NULL,
       abbreviation text DEFAULT NULL, accounting_start_date timestamptz DEFAULT NULL) RETURNS void$$);
