ALTER TABLE users ADD external_key text COLLATE "C";
SELECT tenure_update.add_required_column('users', 'is_bound', 'boolean', 'false');
CREATE UNIQUE INDEX users_by_key ON users (external_key) WHERE external_key IS NOT NULL;

ALTER TABLE scopes ADD is_bound boolean;
DROP INDEX scopes_by_project_name;
CREATE UNIQUE INDEX scopes_by_project_name ON scopes (parent_id, (fold_case(name) COLLATE "C"))
    WHERE scope_type = 'project' AND NOT is_removed AND is_bound IS NULL;
CREATE INDEX scopes_by_founder ON scopes (created_by) WHERE parent_id IS NULL AND created_by IS NOT NULL;
CREATE INDEX grants_of_accounts ON grants (scope_id) WHERE is_account AND revoked_at IS NULL;

CREATE TABLE waiting_rows (
    scope_type text COLLATE "C",
    key text COLLATE "C",
    parent_type text COLLATE "C" NOT NULL,
    parent_key text COLLATE "C" NOT NULL,
    creator uuid,
    PRIMARY KEY (scope_type, key)
);
CREATE INDEX waiting_rows_by_parent ON waiting_rows (parent_type, parent_key);
COMMENT ON TABLE waiting_rows IS
'Rows of bound tables whose parent row has yet to come. Not dumped: it is empty whenever a transaction commits';

CREATE CAST (text AS tenure.limits) WITH INOUT AS IMPLICIT;
CREATE CAST (varchar AS tenure.limits) WITH INOUT AS IMPLICIT;
