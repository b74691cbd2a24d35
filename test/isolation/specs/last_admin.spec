# Two changes that each leave one admin do not together leave none.

setup
{
    CREATE EXTENSION pg_tenure;
    DO $$ BEGIN
        PERFORM tenure.create_user(n) FROM unnest(ARRAY['ann', 'ben', 'cat']) n;
        PERFORM tenure.create_customer('Acme');
        PERFORM tenure.create_project('acme', 'Web');
        PERFORM tenure.add_user('acme/web', 'ann', 'PROJECT.ADMIN');
        PERFORM tenure.add_user('acme/web', 'ben', 'PROJECT.ADMIN');
    END $$;
}

teardown { DROP EXTENSION pg_tenure; }

session one
setup { BEGIN; }
step remove_ann { DO $$ BEGIN PERFORM tenure.delete_user('acme/web', 'ann', 'PROJECT.ADMIN'); END $$; }
step deactivate_ann { DO $$ BEGIN PERFORM tenure.set_user_active('ann', false); END $$; }
step commit1 { COMMIT; }
step rollback1 { ROLLBACK; }

session two
step rc { BEGIN ISOLATION LEVEL READ COMMITTED; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step rr { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step ser { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step remove_ben { DO $$ BEGIN PERFORM tenure.delete_user('acme/web', 'ben', 'PROJECT.ADMIN'); END $$; }
step demote_ben { DO $$ BEGIN PERFORM tenure.demote('acme/web', 'ben'); END $$; }
step commit2 { COMMIT; }
step team { SELECT u.username, g.role_name FROM tenure.user_roles g JOIN tenure.users u ON u.id = g.user_id
            WHERE g.is_active ORDER BY 1, 2; }

permutation rc remove_ann remove_ben commit1 commit2 team
permutation rr remove_ann remove_ben commit1 commit2 team
permutation ser remove_ann remove_ben commit1 commit2 team

permutation rc remove_ann commit1 demote_ben commit2 team
permutation rr remove_ann commit1 demote_ben commit2 team
permutation ser remove_ann commit1 demote_ben commit2 team

permutation rc deactivate_ann commit1 remove_ben commit2 team
permutation rr deactivate_ann commit1 remove_ben commit2 team
permutation ser deactivate_ann commit1 remove_ben commit2 team

permutation rc remove_ann remove_ben rollback1 commit2 team
permutation rr remove_ann remove_ben rollback1 commit2 team
permutation ser remove_ann remove_ben rollback1 commit2 team
