-- With an address, a service account could accept the invitations sent there.
ALTER TABLE users ADD CONSTRAINT service_accounts_have_no_email_or_staff_flags
    CHECK (service_scope_id IS NULL OR (email IS NULL AND NOT is_staff AND NOT is_support));

CREATE INDEX grants_of_accounts ON grants (scope_id) WHERE is_account AND revoked_at IS NULL;
CREATE INDEX scopes_by_end_date ON scopes (end_date) WHERE end_date IS NOT NULL AND NOT is_removed;

CREATE TABLE checklists (
    id uuid PRIMARY KEY,
    customer_id uuid NOT NULL,
    name text NOT NULL,
    description text,
    created timestamptz NOT NULL DEFAULT statement_timestamp()
);
CREATE UNIQUE INDEX checklists_by_customer ON checklists (customer_id, (fold_case(name) COLLATE "C"));
SELECT pg_extension_config_dump('checklists', '');

CREATE TABLE checklist_questions (
    id uuid PRIMARY KEY,
    checklist_id uuid NOT NULL,
    position integer NOT NULL,
    required boolean NOT NULL,
    question text NOT NULL
);
CREATE UNIQUE INDEX checklist_questions_by_checklist
    ON checklist_questions (checklist_id, (fold_case(question) COLLATE "C"));
SELECT pg_extension_config_dump('checklist_questions', '');

-- A project's completion is computed from these, so it cannot be missing or out of date.
CREATE TABLE checklist_answers (
    project_id uuid NOT NULL,
    question_id uuid NOT NULL,
    answered_by uuid,
    modified timestamptz NOT NULL DEFAULT statement_timestamp(),
    answer text NOT NULL,
    PRIMARY KEY (project_id, question_id)
);
CREATE INDEX checklist_answers_by_question ON checklist_answers (question_id);
SELECT pg_extension_config_dump('checklist_answers', '');

CREATE TABLE permission_reviews (
    id uuid PRIMARY KEY,
    project_id uuid NOT NULL,
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    closed timestamptz,
    reviewer_id uuid, -- NULL while it is open, and for System
    notes text
);
CREATE INDEX permission_reviews_by_project ON permission_reviews (project_id, closed);
CREATE UNIQUE INDEX permission_reviews_open ON permission_reviews (project_id) WHERE closed IS NULL;
SELECT pg_extension_config_dump('permission_reviews', '');

-- Empty until maintenance first runs.
CREATE TABLE maintenance_runs (
    last_run timestamptz NOT NULL,
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row)
);
SELECT pg_extension_config_dump('maintenance_runs', '');
