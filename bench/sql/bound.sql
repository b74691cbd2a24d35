CREATE TABLE orgs (id bigint PRIMARY KEY, name text);
SELECT tenure.bind_scopes('orgs', 'customer', 'id', name => 'name');

CREATE TABLE projects (id bigint PRIMARY KEY, org_id bigint REFERENCES orgs, name text);
CREATE INDEX ON projects (org_id);
CREATE INDEX ON projects (name);
CREATE TABLE plain_projects (LIKE projects INCLUDING ALL);
