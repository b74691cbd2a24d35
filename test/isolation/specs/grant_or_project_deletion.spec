# A grant meets its project's deletion. It is refused, or it is revoked and recorded for recovery.

setup
{
    CREATE EXTENSION pg_tenure;
    DO $$
    BEGIN
        PERFORM tenure.create_user('ann'), tenure.create_user('ben'), tenure.create_customer('Acme');
        PERFORM tenure.create_project('acme', 'Web');
    END $$;
}
teardown { DROP EXTENSION pg_tenure CASCADE; }

session a
step a_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step a_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step add { DO $$ BEGIN PERFORM tenure.add_user('acme/web', 'ann', 'PROJECT.MEMBER'); END $$; }
step a_commit { COMMIT; }

session b
step b_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step remove { DO $$ BEGIN PERFORM tenure.delete_project('acme/web'); END $$; }
step b_commit { COMMIT; }

session observer
step outcome
{
    SELECT status, jsonb_array_length(termination_metadata -> 'user_roles') AS recorded,
           (SELECT string_agg(u.username, ',') FROM tenure.user_roles g JOIN tenure.users u ON u.id = g.user_id
            WHERE g.is_active) AS members
    FROM tenure.projects;
}

# The second call waits for the first, or comes after it with an older snapshot.
permutation a_committed b_committed add remove a_commit b_commit outcome
permutation a_committed b_committed remove add b_commit a_commit outcome
permutation a_repeatable b_repeatable add remove a_commit b_commit outcome
permutation a_repeatable b_repeatable remove add b_commit a_commit outcome
permutation a_repeatable b_repeatable add a_commit remove b_commit outcome
permutation a_repeatable b_repeatable remove b_commit add a_commit outcome
