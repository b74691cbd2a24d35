# A link has one use left. Of two users only one gets it, and nobody once it is canceled.

setup
{
    CREATE EXTENSION pg_tenure;
    DO $$
    BEGIN
        PERFORM tenure.create_user('ann'), tenure.create_user('ben'), tenure.create_customer('Acme');
        PERFORM tenure.create_project('acme', 'Web');
        CREATE TABLE link AS SELECT * FROM tenure.create_invitation_link('acme/web', 'PROJECT.MEMBER', max_uses => 1);
    END $$;
}
teardown { DROP TABLE link; DROP EXTENSION pg_tenure CASCADE; }

session a
setup { BEGIN; }
step ann_uses { DO $$ BEGIN PERFORM tenure.act_as('ann'); PERFORM tenure.use_invitation_link(token) FROM link; END $$; }
step cancel { DO $$ BEGIN PERFORM tenure.cancel_invitation_link(id) FROM link; END $$; }
step a_commit { COMMIT; }
step a_rollback { ROLLBACK; }

session b
step b_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step ben_uses { DO $$ BEGIN PERFORM tenure.act_as('ben'); PERFORM tenure.use_invitation_link(token) FROM link; END $$; }
step b_commit { COMMIT; }

session observer
step outcome
{
    SELECT state, uses,
           (SELECT string_agg(u.username, ',') FROM tenure.user_roles g JOIN tenure.users u ON u.id = g.user_id
            WHERE g.is_active) AS members
    FROM tenure.invitation_links;
}

permutation b_committed ann_uses ben_uses a_commit b_commit outcome
permutation b_committed ann_uses ben_uses a_rollback b_commit outcome
permutation b_repeatable ann_uses ben_uses a_commit b_commit outcome
permutation b_repeatable ann_uses a_commit ben_uses b_commit outcome
permutation b_committed cancel ben_uses a_commit b_commit outcome
permutation b_repeatable cancel a_commit ben_uses b_commit outcome
