# No live grant outlasts its role or the role's availability, whichever comes first.

setup
{
    CREATE EXTENSION pg_tenure;
    DO $$ BEGIN
        PERFORM tenure.create_user(n) FROM unnest(ARRAY['ann', 'ben', 'cat']) n;
        PERFORM tenure.create_customer('Acme');
        PERFORM tenure.create_project('acme', 'Web');
        PERFORM tenure.create_customer('Globex');
        PERFORM tenure.create_role('Ops', 'project', ARRAY['PROJECT.LIST'], 'acme');
        PERFORM tenure.add_availability('Ops', 'globex');
    END $$;
}

teardown { DROP EXTENSION pg_tenure; }

session one
setup { BEGIN; }
step grant1 { DO $$ BEGIN PERFORM tenure.add_user('acme/web', 'cat', 'Ops'); END $$; }
step delete1 { DO $$ BEGIN PERFORM tenure.delete_role('Ops'); END $$; }
step withdraw1 { DO $$ BEGIN PERFORM tenure.remove_availability('Ops', 'acme'); END $$; }
step commit1 { COMMIT; }

session two
step rc { BEGIN ISOLATION LEVEL READ COMMITTED; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step rr { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step ser { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step grant2 { DO $$ BEGIN PERFORM tenure.add_user('acme/web', 'cat', 'Ops'); END $$; }
step delete2 { DO $$ BEGIN PERFORM tenure.delete_role('Ops'); END $$; }
step withdraw2 { DO $$ BEGIN PERFORM tenure.remove_availability('Ops', 'acme'); END $$; }
step withdraw_other { DO $$ BEGIN PERFORM tenure.remove_availability('Ops', 'globex'); END $$; }
step commit2 { COMMIT; }
step team { SELECT u.username, g.role_name FROM tenure.user_roles g JOIN tenure.users u ON u.id = g.user_id
            WHERE g.is_active ORDER BY 1, 2; }
step rows { SELECT count(*) FROM tenure.role_availability; }

permutation rc grant1 delete2 commit1 commit2 team
permutation rr grant1 delete2 commit1 commit2 team
permutation ser grant1 delete2 commit1 commit2 team

permutation rc delete1 grant2 commit1 commit2 team
permutation rr delete1 grant2 commit1 commit2 team
permutation ser delete1 grant2 commit1 commit2 team

permutation rc grant1 withdraw2 commit1 commit2 team
permutation rr grant1 withdraw2 commit1 commit2 team
permutation ser grant1 withdraw2 commit1 commit2 team

permutation rc withdraw1 grant2 commit1 commit2 team
permutation rr withdraw1 grant2 commit1 commit2 team
permutation ser withdraw1 grant2 commit1 commit2 team

permutation rc withdraw1 withdraw_other commit1 commit2 rows
permutation rr withdraw1 withdraw_other commit1 commit2 rows
permutation ser withdraw1 withdraw_other commit1 commit2 rows
