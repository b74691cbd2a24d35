\echo
\echo '== 1. An organization, and what its people may do'
\echo
\o /dev/null
SELECT tenure.create_user(name, name || '@example.org') FROM unnest('{alice,bob,carol,dave}'::text[]) name;
SELECT tenure.define_permission('DOC.READ'), tenure.define_permission('DOC.WRITE');
SELECT tenure.add_permission('PROJECT.MEMBER', 'DOC.READ');

SELECT tenure.create_customer('Acme');
SELECT tenure.add_user('acme', 'alice', 'CUSTOMER.OWNER');
SELECT tenure.create_project('acme', 'Web', owner => 'bob');
SELECT tenure.add_user('acme/web', 'carol', 'PROJECT.MEMBER');
SELECT tenure.create_project('acme', 'Payroll', owner => 'alice');

SELECT tenure.create_customer('Globex');
SELECT tenure.add_user('globex', 'dave', 'CUSTOMER.OWNER');
SELECT tenure.create_project('globex', 'Research', owner => 'dave');
\o

SELECT * FROM tenure.scope_tree();

SELECT u.username, p.path AS project,
       tenure.has_permission(u.id, 'DOC.READ', p.path) AS reads,
       tenure.has_permission(u.id, 'DOC.WRITE', p.path) AS writes,
       tenure.has_permission(u.id, 'PROJECT.CREATE_PERMISSION', p.path) AS adds_members
FROM tenure.users u, unnest('{acme/web,acme/payroll}'::text[]) p (path)
ORDER BY project DESC, username;
