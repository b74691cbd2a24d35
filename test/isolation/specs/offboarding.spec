# A member's open work, and an open edit of their role, do not hold up their removal.

setup
{
    CREATE EXTENSION pg_tenure;
    SELECT FROM tenure.create_customer('Acme'), tenure.create_user('ann') a, tenure.create_user('bob') b;
    SELECT FROM tenure.create_project('acme', 'Web', owner => 'ann'), tenure.create_role('Viewer', 'customer');
    SELECT FROM tenure.add_user('acme/web', 'bob') a, tenure.add_user('acme', 'bob', 'Viewer') b;
}
teardown { DROP EXTENSION pg_tenure; }

session other
setup       { BEGIN; }
step edits  { SELECT FROM tenure.add_permission('Viewer', 'PROJECT.LIST'); }
step works  { SELECT FROM tenure.act_as('bob'); SELECT FROM tenure.create_resource('acme/web', 'Box'); }
step commit { COMMIT; }

session owner
step revokes { SELECT tenure.revoke_role('acme', 'Viewer', 'bob'); }
step removes { SELECT FROM tenure.remove_member('acme', 'bob'); }
step allowed { SELECT tenure.has_permission('bob', 'PROJECT.LIST', 'acme/web'); }

permutation edits works revokes removes commit allowed
