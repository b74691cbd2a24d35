-- What the client programs expect. Load it as a superuser:  psql -v role=webapp -f schema.sql
-- The role must exist, and is the one that they connect as.
\o /dev/null
SELECT tenure.grant_access(:'role', 'application');
SELECT tenure.define_permission('DOC.READ'), tenure.define_permission('DOC.WRITE');
SELECT tenure.add_permission('PROJECT.MEMBER', 'DOC.READ');

SELECT tenure.create_user('alice'), tenure.create_user('bob');
SELECT tenure.create_customer('Acme');
SELECT tenure.create_project('acme', 'Web', owner => 'alice') AS web,
       tenure.create_project('acme', 'Payroll', owner => 'alice') AS payroll \gset
SELECT tenure.add_user('acme/web', 'bob', 'PROJECT.MEMBER');

CREATE TABLE docs (scope_id uuid NOT NULL, title text NOT NULL);
INSERT INTO docs VALUES (:'web', 'Launch plan'), (:'payroll', 'Salaries');
SELECT tenure.protect('docs', 'scope_id', 'DOC.READ', 'DOC.WRITE');
GRANT SELECT, INSERT, UPDATE, DELETE ON docs TO :"role";
\o
