-- From an ordinary schema, with serial keys and a memberships table, to protected tables.
-- Run it with:  make demo FILE=examples/adoption.sql
\pset footer off

-- The application as it is today. It filters by team in every query.
CREATE TABLE users (id serial PRIMARY KEY, login text NOT NULL UNIQUE, email text);
CREATE TABLE companies (id serial PRIMARY KEY, name text NOT NULL, owner_id integer NOT NULL REFERENCES users);
CREATE TABLE teams (id serial PRIMARY KEY, company_id integer NOT NULL REFERENCES companies, name text NOT NULL);
CREATE TABLE memberships (
    team_id integer REFERENCES teams,
    user_id integer REFERENCES users,
    role text NOT NULL CHECK (role IN ('editor', 'viewer')),
    PRIMARY KEY (team_id, user_id)
);
CREATE TABLE tickets (id serial PRIMARY KEY, team_id integer NOT NULL REFERENCES teams, title text NOT NULL);

INSERT INTO users (login, email)
VALUES ('alice', 'alice@example.org'), ('bob', 'bob@example.org'), ('carol', NULL), ('dave', NULL);
INSERT INTO companies (name, owner_id) VALUES ('Acme', 1), ('Globex', 4);
INSERT INTO teams (company_id, name) VALUES (1, 'Web'), (1, 'Payroll'), (2, 'Web');
INSERT INTO memberships VALUES (1, 2, 'editor'), (1, 3, 'viewer'), (2, 3, 'editor');
INSERT INTO tickets (team_id, title) VALUES (1, 'Fix the footer'), (2, 'Pay March'), (3, 'New logo');

CREATE ROLE helpdesk;
GRANT SELECT, INSERT, UPDATE, DELETE ON tickets, teams TO helpdesk;
GRANT USAGE ON SEQUENCE tickets_id_seq, teams_id_seq TO helpdesk;

-- The move is one transaction, run by a superuser.
BEGIN;
\o /dev/null

-- Step 1. Install the extension, and let the application say who is acting.
CREATE EXTENSION pg_tenure;
SELECT tenure.grant_access('helpdesk', 'application');

-- Step 2. Name what people do, and turn the values of memberships.role into roles.
SELECT tenure.define_permission('TICKET.READ'), tenure.define_permission('TICKET.WRITE');
SELECT tenure.create_role('viewer', 'project', '{PROJECT.LIST,TICKET.READ}');
SELECT tenure.create_role('editor', 'project', '{PROJECT.LIST,TICKET.*}');

-- Step 3. Bind the tables. Users, companies and teams keep their serial keys and stay the source:
-- the rows that are there, and every later change, are mirrored as users, customers and projects.
SELECT tenure.bind_users('users', 'id', username => 'login', email => 'email');
SELECT tenure.bind_scopes('companies', 'customer', 'id', name => 'name');
SELECT tenure.bind_scopes('teams', 'project', 'id', parent => 'company_id', name => 'name');

-- Step 4. Owners and memberships become grants.
SELECT tenure.add_user(tenure.scope_by_key('customer', id), tenure.user_by_key(owner_id), 'CUSTOMER.OWNER') FROM companies;
SELECT tenure.add_user(tenure.scope_by_key('project', team_id), tenure.user_by_key(user_id), role) FROM memberships;
\o

-- Step 5. Before relying on it, compare the new answer with the old rule for every pair.
SELECT count(*) AS pairs,
       count(*) FILTER (WHERE tenure.has_permission_on_key(tenure.user_by_key(u.id), 'TICKET.READ', 'project', t.id)
           <> (c.owner_id = u.id OR m.role IS NOT NULL)) AS disagreements
FROM users u
CROSS JOIN teams t
JOIN companies c ON c.id = t.company_id
LEFT JOIN memberships m ON m.team_id = t.id AND m.user_id = u.id;

-- Step 6. Protect the tables, and retire the memberships.
SELECT tenure.protect('teams', 'id', 'PROJECT.LIST', 'PROJECT.UPDATE', 'project', on_insert => 'PROJECT.CREATE') \g /dev/null
SELECT tenure.protect('tickets', 'team_id', 'TICKET.READ', 'TICKET.WRITE', 'project') \g /dev/null
DROP TABLE memberships;
COMMIT;

-- Each request now begins with the key of its user, and needs no filter of its own.
SET ROLE helpdesk;
BEGIN;
SELECT tenure.act_as_key(3) \g /dev/null
SELECT title AS carol_reads FROM tickets ORDER BY id;
UPDATE tickets SET title = title || '!' RETURNING title AS carol_edits;
COMMIT;

-- A new team is an ordinary INSERT, which the company's owner may make.
BEGIN;
SELECT tenure.act_as_key(4) \g /dev/null
INSERT INTO teams (company_id, name) VALUES (2, 'Sales') RETURNING id AS team_id \gset
INSERT INTO tickets (team_id, title) VALUES (:team_id, 'Call back');
SELECT title AS dave_reads FROM tickets ORDER BY id;
COMMIT;
RESET ROLE;
