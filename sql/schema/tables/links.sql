-- A link is an invitation with no addressee, so whatever ends or judges invitations does so for links.
-- These are its further terms. Its invitation is accepted once it has been used up.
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
