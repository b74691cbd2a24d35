# The same grant given twice at once exists once.

setup
{
    CREATE EXTENSION pg_tenure;
    DO $$ BEGIN
        PERFORM tenure.create_user(n) FROM unnest(ARRAY['ann', 'ben', 'cat']) n;
        PERFORM tenure.create_customer('Acme');
        PERFORM tenure.create_project('acme', 'Web');
    END $$;
}

teardown { DROP EXTENSION pg_tenure; }

session one
setup { BEGIN; }
step grant1 { DO $$ BEGIN PERFORM tenure.add_user('acme/web', 'cat'); END $$; }
step commit1 { COMMIT; }
step rollback1 { ROLLBACK; }

session two
step rc { BEGIN ISOLATION LEVEL READ COMMITTED; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step rr { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step ser { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step grant2 { DO $$ BEGIN PERFORM tenure.add_user('acme/web', 'cat'); END $$; }
step commit2 { COMMIT; }
step team { SELECT u.username, g.role_name FROM tenure.user_roles g JOIN tenure.users u ON u.id = g.user_id
            WHERE g.is_active ORDER BY 1, 2; }

permutation rc grant1 grant2 commit1 commit2 team
permutation rr grant1 grant2 commit1 commit2 team
permutation ser grant1 grant2 commit1 commit2 team

permutation rc grant1 grant2 rollback1 commit2 team
permutation rr grant1 grant2 rollback1 commit2 team
permutation ser grant1 grant2 rollback1 commit2 team
