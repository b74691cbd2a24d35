# A revocation binds a transaction that is already open, also one that waits for it.

setup
{
    CREATE EXTENSION pg_tenure;
    DO $$ BEGIN
        PERFORM tenure.create_user(n) FROM unnest(ARRAY['ann', 'ben', 'cat']) n;
        PERFORM tenure.create_customer('Acme');
        PERFORM tenure.create_project('acme', 'Web');
        PERFORM tenure.add_user('acme/web', 'ann', 'PROJECT.MANAGER');
    END $$;
}

teardown { DROP EXTENSION pg_tenure; }

session one
setup { BEGIN; }
step revoke { DO $$ BEGIN PERFORM tenure.delete_user('acme/web', 'ann', 'PROJECT.MANAGER'); END $$; }
step cut_role { DO $$ BEGIN PERFORM tenure.remove_permission('PROJECT.MANAGER', 'PROJECT.CREATE_PERMISSION'); END $$; }
step commit1 { COMMIT; }

session two
step rc { BEGIN ISOLATION LEVEL READ COMMITTED; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step rr { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step ser { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step ann_grants { DO $$ BEGIN PERFORM tenure.act_as('ann'); PERFORM tenure.add_user('acme/web', 'cat'); END $$; }
step commit2 { COMMIT; }
step team { SELECT u.username, g.role_name FROM tenure.user_roles g JOIN tenure.users u ON u.id = g.user_id
            WHERE g.is_active ORDER BY 1, 2; }

permutation rc revoke commit1 ann_grants commit2 team
permutation rr revoke commit1 ann_grants commit2 team
permutation ser revoke commit1 ann_grants commit2 team

permutation rc revoke ann_grants commit1 commit2 team
permutation rr revoke ann_grants commit1 commit2 team
permutation ser revoke ann_grants commit1 commit2 team

permutation rc cut_role commit1 ann_grants commit2 team
permutation rr cut_role commit1 ann_grants commit2 team
permutation ser cut_role commit1 ann_grants commit2 team
