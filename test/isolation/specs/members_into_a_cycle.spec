# North's members are in East, and South's in West. Two grants that share no scope, and whose scopes
# lie in different customers, would together close the ring. The second is refused.

setup
{
    CREATE EXTENSION pg_tenure;
    DO $$
    BEGIN
        PERFORM tenure.create_account(tenure.create_customer(n), n, id => md5(n)::uuid)
        FROM unnest(ARRAY['north', 'east', 'south', 'west']) n;
        PERFORM tenure.add_members(md5('east')::uuid, md5('north')::uuid, 'ACCOUNT.MEMBER');
        PERFORM tenure.add_members(md5('west')::uuid, md5('south')::uuid, 'ACCOUNT.MEMBER');
    END $$;
}
teardown { DROP EXTENSION pg_tenure CASCADE; }

session a
step a_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step a_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step east_into_south { DO $$ BEGIN PERFORM tenure.add_members('south/south', 'east/east', 'ACCOUNT.MEMBER'); END $$; }
step a_commit { COMMIT; }
step a_rollback { ROLLBACK; }

session b
step b_committed { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step west_into_north { DO $$ BEGIN PERFORM tenure.add_members('north/north', 'west/west', 'ACCOUNT.MEMBER'); END $$; }
step many_elsewhere
{
    DO $$
    BEGIN
        PERFORM tenure.add_members(tenure.create_account(c, 'outer'), tenure.create_account(c, 'inner'), 'ACCOUNT.MEMBER')
        FROM (SELECT tenure.create_customer('c' || n, id => md5(n::text)::uuid) FROM generate_series(1, 600) n) made (c);
    END $$;
}
step b_commit { COMMIT; }

session observer
step outcome
{
    SELECT tenure.scope_path(members_of) AS members_of, tenure.scope_path(scope_id) AS are_in
    FROM tenure.user_roles ORDER BY 1;
}

permutation a_committed b_committed east_into_south west_into_north a_commit b_commit outcome
permutation a_committed b_committed east_into_south west_into_north a_rollback b_commit outcome
permutation a_repeatable b_repeatable west_into_north east_into_south b_commit a_commit outcome
permutation a_repeatable b_repeatable east_into_south a_commit west_into_north b_commit outcome
# Other customers do not wait.
permutation a_committed b_committed east_into_south many_elsewhere a_commit b_commit
