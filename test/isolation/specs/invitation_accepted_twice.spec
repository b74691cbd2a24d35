# Two users redeem one token. Only one of them gets the grant.

setup
{
    CREATE EXTENSION pg_tenure;
    DO $$
    BEGIN
        PERFORM tenure.create_user('ann'), tenure.create_user('ben'), tenure.create_customer('Acme');
        PERFORM tenure.create_project('acme', 'Web');
        CREATE TABLE sent AS SELECT * FROM tenure.invite('acme/web', email => 'someone@example.com');
    END $$;
}
teardown { DROP TABLE sent; DROP EXTENSION pg_tenure CASCADE; }

session a
step a_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step a_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step ann_accepts { DO $$ BEGIN PERFORM tenure.act_as('ann'); PERFORM tenure.accept_invitation(id, token) FROM sent; END $$; }
step a_commit { COMMIT; }

session b
step b_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step ben_accepts { DO $$ BEGIN PERFORM tenure.act_as('ben'); PERFORM tenure.accept_invitation(id, token) FROM sent; END $$; }
step b_commit { COMMIT; }

session observer
step outcome
{
    SELECT state,
           (SELECT string_agg(u.username, ',') FROM tenure.user_roles g JOIN tenure.users u ON u.id = g.user_id
            WHERE g.is_active) AS members
    FROM tenure.invitations;
}

# The second call waits for the first, or comes after it with an older snapshot.
permutation a_committed b_committed ann_accepts ben_accepts a_commit b_commit outcome
permutation a_committed b_committed ben_accepts ann_accepts b_commit a_commit outcome
permutation a_repeatable b_repeatable ann_accepts ben_accepts a_commit b_commit outcome
permutation a_repeatable b_repeatable ben_accepts ann_accepts b_commit a_commit outcome
permutation a_repeatable b_repeatable ann_accepts a_commit ben_accepts b_commit outcome
permutation a_repeatable b_repeatable ben_accepts b_commit ann_accepts a_commit outcome
