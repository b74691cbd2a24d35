ALTER TABLE invitations DROP CONSTRAINT invitations_check, ADD CHECK (num_nonnulls(email, user_id, account_id) <= 1);
DROP INDEX invitations_open;
CREATE UNIQUE INDEX invitations_open
    ON invitations (scope_id, role_id, user_id, account_id, (fold_case(email) COLLATE "C")) NULLS NOT DISTINCT
    WHERE state IN ('scheduled', 'pending') AND (email IS NOT NULL OR user_id IS NOT NULL OR account_id IS NOT NULL);
CREATE INDEX invitations_by_token ON invitations (token_hash) WHERE token_hash IS NOT NULL;

CREATE TABLE invitation_links (
    id uuid PRIMARY KEY,
    token_hash bytea NOT NULL UNIQUE,
    max_uses integer,
    uses integer NOT NULL,
    needs_approval boolean NOT NULL,
    email_domain text
);
SELECT pg_extension_config_dump('invitation_links', '');

CREATE TABLE access_requests (
    id uuid PRIMARY KEY,
    link_id uuid NOT NULL,
    scope_id uuid NOT NULL,
    role_id uuid NOT NULL,
    user_id uuid NOT NULL,
    reviewed_by uuid, -- NULL for System
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    modified timestamptz NOT NULL DEFAULT statement_timestamp(),
    state text NOT NULL CHECK (state IN ('pending', 'approved', 'rejected', 'canceled')),
    reason text
);
CREATE INDEX access_requests_by_scope ON access_requests (scope_id);
CREATE INDEX access_requests_by_user ON access_requests (user_id);
CREATE UNIQUE INDEX access_requests_pending ON access_requests (role_id, scope_id, user_id) WHERE state = 'pending';
SELECT pg_extension_config_dump('access_requests', '');
