-- The example applications' tables. Project p is in organization p, and issue i in project i, each modulo their number.
CREATE TABLE users AS SELECT key('user', n) AS id, 'u' || n AS username FROM generate_series(0, 100 * {orgs} - 1) n;
CREATE TABLE orgs AS SELECT key('org', n) AS id, 'Org ' || n AS name FROM generate_series(0, {orgs} - 1) n;
CREATE TABLE projects AS
SELECT key('project', n) AS id, key('org', n % {orgs}) AS org_id, 'Project ' || n AS name
FROM generate_series(0, 20 * {orgs} - 1) n;
CREATE TABLE issues AS
SELECT key('issue', n) AS id, key('project', n % (20 * {orgs})) AS project_id, 'Issue ' || n AS title
FROM generate_series(0, 1000 * {orgs} - 1) n;
CREATE TABLE comments AS
SELECT key('comment', n) AS id, key('issue', n / 2) AS issue_id, key('user', n / 2 % {orgs}) AS author_id, 'Comment ' || n AS body
FROM generate_series(0, 2000 * {orgs} - 1) n;

ALTER TABLE users ADD PRIMARY KEY (id);
ALTER TABLE orgs ADD PRIMARY KEY (id);
ALTER TABLE projects ADD PRIMARY KEY (id), ADD FOREIGN KEY (org_id) REFERENCES orgs NOT VALID;
ALTER TABLE issues ADD PRIMARY KEY (id), ADD FOREIGN KEY (project_id) REFERENCES projects NOT VALID;
ALTER TABLE comments ADD PRIMARY KEY (id), ADD FOREIGN KEY (issue_id) REFERENCES issues ON DELETE CASCADE NOT VALID;
CREATE INDEX ON projects (org_id);
CREATE INDEX ON issues (project_id);
CREATE INDEX ON comments (issue_id);

{migration}

-- User u is in organization u, and user 1 also in every other odd one.
CREATE TABLE members AS
SELECT key('user', n) AS user_id, key('org', n % {orgs}) AS org_id, 'CUSTOMER.MEMBER' AS role
FROM generate_series(0, 100 * {orgs} - 1) n
UNION ALL SELECT key('user', 1), key('org', n), 'CUSTOMER.MEMBER' FROM generate_series(3, {orgs} - 1, 2) n;
ALTER TABLE members ADD PRIMARY KEY (user_id, org_id);
CREATE INDEX ON members (org_id);
INSERT INTO tenure.user_roles (user_id, scope_id, role_name)
SELECT tenure.user_by_key(user_id), tenure.scope_by_key('customer', org_id), role FROM members;

-- One project in a hundred is public and one private, and an issue for each organization is shared.
CREATE TABLE marked AS
SELECT key('project', 100 * n + 2) AS public_id, key('project', 100 * n + 4) AS private_id FROM generate_series(0, {orgs} / 5 - 1) n;
SELECT count(tenure.add_public(tenure.scope_by_key('project', public_id), 'Visitor')),
       count(tenure.set_private(tenure.scope_by_key('project', private_id))::text) FROM marked;
SELECT count(tenure.add_user(tenure.row_scope('issues', key('issue', 7 * n + 2)), tenure.user_by_key(key('user', 50 * {orgs} + n)), 'Guest'))
FROM generate_series(0, {orgs} - 1) n;

-- For the filters written by hand: who sees which project, worked out beforehand. User -1 is the public.
CREATE TABLE access AS
SELECT m.user_id, p.id AS project_id FROM members m JOIN projects p USING (org_id)
WHERE m.user_id IN (SELECT key('user', n) FROM generate_series(0, 5 * {orgs}) n) AND p.id NOT IN (SELECT private_id FROM marked)
UNION ALL SELECT key('user', -1), public_id FROM marked;
ALTER TABLE access ADD PRIMARY KEY (user_id, project_id);

GRANT ALL ON ALL TABLES IN SCHEMA public TO app, unprotected;
