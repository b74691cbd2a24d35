# Each of two customers is moved below the other. The second move is refused.

setup
{
    CREATE EXTENSION pg_tenure;
    DO $$
    BEGIN
        PERFORM tenure.create_customer('East'), tenure.create_customer('West');
        PERFORM tenure.create_customer('Coast', 'east'), tenure.create_customer('Hills', 'west');
    END $$;
}
teardown { DROP EXTENSION pg_tenure CASCADE; }

session a
step a_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step a_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step east_to_west { DO $$ BEGIN PERFORM tenure.move_customer(s.id, p.id) FROM tenure.scopes s, tenure.scopes p
    WHERE s.slug = 'east' AND p.slug = 'hills'; END $$; }
step a_commit { COMMIT; }

session b
step b_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step west_to_east { DO $$ BEGIN PERFORM tenure.move_customer(s.id, p.id) FROM tenure.scopes s, tenure.scopes p
    WHERE s.slug = 'west' AND p.slug = 'coast'; END $$; }
step b_commit { COMMIT; }

session observer
step outcome
{
    SELECT tenure.scope_path(id) FROM tenure.scopes ORDER BY 1;
}

# The second call waits for the first, or comes after it with an older snapshot.
permutation a_committed b_committed east_to_west west_to_east a_commit b_commit outcome
permutation a_committed b_committed west_to_east east_to_west b_commit a_commit outcome
permutation a_repeatable b_repeatable east_to_west west_to_east a_commit b_commit outcome
permutation a_repeatable b_repeatable west_to_east east_to_west b_commit a_commit outcome
permutation a_repeatable b_repeatable east_to_west a_commit west_to_east b_commit outcome
permutation a_repeatable b_repeatable west_to_east b_commit east_to_west a_commit outcome
