# A includes B, and C includes D. Two inclusions that share no role would together close the ring.

setup
{
    CREATE EXTENSION pg_tenure;
    DO $$
    BEGIN
        PERFORM tenure.create_role(n, 'project') FROM unnest(ARRAY['A', 'B', 'C', 'D']) n;
        PERFORM tenure.include_role('A', 'B'), tenure.include_role('C', 'D');
    END $$;
}
teardown { DROP EXTENSION pg_tenure CASCADE; }

session one
step one_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_includes_c { DO $$ BEGIN PERFORM tenure.include_role('B', 'C'); END $$; }
step one_commit { COMMIT; }

session two
step two_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step two_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step d_includes_a { DO $$ BEGIN PERFORM tenure.include_role('D', 'A'); END $$; }
step two_commit { COMMIT; }

session observer
step outcome { SELECT name FROM tenure.roles WHERE included_ids IS NOT NULL ORDER BY 1; }

permutation one_committed two_committed b_includes_c d_includes_a one_commit two_commit outcome
permutation one_committed two_repeatable b_includes_c d_includes_a one_commit two_commit outcome
