-- A holder is a user, an account or an audience. No user has an account's id, and an audience's is a
-- digest of what it stands for.
CREATE TABLE grants (
    id uuid PRIMARY KEY,
    holder_id uuid NOT NULL,
    scope_id uuid NOT NULL,
    role_id uuid NOT NULL,
    project_id uuid, -- the project at or above the scope
    expiration_time timestamptz,
    revoked_at timestamptz,
    is_account boolean NOT NULL,
    is_owner boolean NOT NULL DEFAULT false, -- the grant that makes its holder the project's owner
    scope_type text COLLATE "C" NOT NULL,
    created timestamptz NOT NULL DEFAULT statement_timestamp(),
    created_by uuid,
    revoked_by uuid,
    audience text, -- anyone, users or members
    members_of uuid, -- the scope whose members are the audience
    holding_id uuid -- the role that they must have there, if any
);
CREATE UNIQUE INDEX grants_by_holder ON grants (holder_id, scope_id, role_id) WHERE revoked_at IS NULL;
-- With the holder second, one member of a large team is a probe whichever index the planner picks.
CREATE INDEX grants_by_scope ON grants (scope_id, holder_id);
-- Not partial: before the first ANALYZE it would look as selective as grants_by_holder.
CREATE INDEX grants_by_role ON grants (role_id, scope_id);
CREATE INDEX grants_by_expiry ON grants (expiration_time)
    WHERE revoked_at IS NULL AND expiration_time IS NOT NULL;
CREATE UNIQUE INDEX grants_of_owners ON grants (scope_id) WHERE is_owner AND revoked_at IS NULL;
CREATE INDEX grants_to_public ON grants (scope_id) WHERE audience <> 'members' AND revoked_at IS NULL;
CREATE INDEX grants_to_members ON grants (members_of) WHERE members_of IS NOT NULL AND revoked_at IS NULL;
SELECT pg_extension_config_dump('grants', '');

-- A row counts only while its holder has a live grant of its own at or below the project.
CREATE TABLE project_role_holders (
    holder_id uuid NOT NULL,
    project_id uuid NOT NULL,
    role_id uuid NOT NULL,
    is_account boolean NOT NULL,
    PRIMARY KEY (holder_id, project_id)
);
CREATE INDEX project_role_holders_by_project ON project_role_holders (project_id, holder_id);
CREATE INDEX project_role_holders_by_role ON project_role_holders (role_id);
SELECT pg_extension_config_dump('project_role_holders', '');
