-- An invitation is open while its state is pending or scheduled and expires_at has not passed.
CREATE TABLE invitations (
    id uuid PRIMARY KEY,
    scope_id uuid NOT NULL,
    expires_at timestamptz NOT NULL,
    state text NOT NULL
        CHECK (state IN ('scheduled', 'pending', 'accepted', 'declined', 'canceled', 'expired')),
    role_id uuid NOT NULL,
    project_role_id uuid,
    expiration_time timestamptz, -- of the grant
    email text,
    user_id uuid,
    account_id uuid,
    token_hash bytea,
    created_by uuid, -- NULL for System
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    modified timestamptz NOT NULL DEFAULT statement_timestamp(),
    starts_at timestamptz NOT NULL DEFAULT statement_timestamp(), -- it is scheduled until then
    message text, -- the inviter's own words
    CHECK (num_nonnulls(email, user_id, account_id) <= 1) -- a link has none
);
CREATE INDEX invitations_by_scope ON invitations (scope_id);
CREATE INDEX invitations_by_role ON invitations (role_id) WHERE state IN ('scheduled', 'pending');
CREATE INDEX invitations_by_user ON invitations (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX invitations_by_account ON invitations (account_id) WHERE account_id IS NOT NULL;
CREATE INDEX invitations_by_email ON invitations ((fold_case(email) COLLATE "C")) WHERE email IS NOT NULL;
CREATE INDEX invitations_by_inviter ON invitations (created_by) WHERE created_by IS NOT NULL;
CREATE INDEX invitations_by_expiry ON invitations (expires_at) WHERE state IN ('scheduled', 'pending');
CREATE UNIQUE INDEX invitations_open
    ON invitations (scope_id, role_id, user_id, account_id, (fold_case(email) COLLATE "C")) NULLS NOT DISTINCT
    WHERE state IN ('scheduled', 'pending') AND (email IS NOT NULL OR user_id IS NOT NULL OR account_id IS NOT NULL);
CREATE INDEX invitations_by_token ON invitations (token_hash) WHERE token_hash IS NOT NULL;
SELECT pg_extension_config_dump('invitations', '');
