# Ann owns Acme, Ben manages its accounts, and Cat is in both accounts inside the capped Temps.
# No two changes at once cap Ann or free Cat.

setup
{
    CREATE EXTENSION pg_tenure;
    DO $$ BEGIN
        PERFORM tenure.create_user(n) FROM unnest(ARRAY['ann', 'ben', 'cat']) n;
        PERFORM tenure.create_customer('Acme');
        PERFORM tenure.create_project('acme', 'Web');
        PERFORM tenure.add_user('acme', 'ann', 'CUSTOMER.OWNER');
        PERFORM tenure.create_role('HR', 'customer', ARRAY['ACCOUNT.*']);
        PERFORM tenure.add_user('acme', 'ben', 'HR');
        PERFORM tenure.create_account('acme', 'Club');
        PERFORM tenure.create_account('acme/club', 'Inner');
        PERFORM tenure.create_account('acme', 'Temps', 'ACCOUNT.MEMBER');
        PERFORM tenure.create_account('acme/temps', 'A');
        PERFORM tenure.create_account('acme/temps', 'B');
        PERFORM tenure.add_user('acme/temps/a', 'cat');
        PERFORM tenure.add_user('acme/temps/b', 'cat');
        PERFORM tenure.add_user('acme/web', 'cat');
    END $$;
}

teardown { DROP EXTENSION pg_tenure; }

session one
setup { BEGIN; }
step cap1 { DO $$ BEGIN PERFORM tenure.act_as('ben'); PERFORM tenure.set_account_role('acme/club', 'ACCOUNT.MEMBER'); END $$; }
step add_ann1 { DO $$ BEGIN PERFORM tenure.act_as('ben'); PERFORM tenure.add_user('acme/club/inner', 'ann'); END $$; }
step leave_a { DO $$ BEGIN PERFORM tenure.act_as('cat'); PERFORM tenure.delete_user('acme/temps/a', 'cat', 'ACCOUNT.MEMBER'); END $$; }
step commit1 { COMMIT; }

session two
step rc { BEGIN ISOLATION LEVEL READ COMMITTED; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step rr { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step ser { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step cap2 { DO $$ BEGIN PERFORM tenure.act_as('ben'); PERFORM tenure.set_account_role('acme/club', 'ACCOUNT.MEMBER'); END $$; }
step add_ann2 { DO $$ BEGIN PERFORM tenure.act_as('ben'); PERFORM tenure.add_user('acme/club/inner', 'ann'); END $$; }
step leave_b { DO $$ BEGIN PERFORM tenure.act_as('cat'); PERFORM tenure.delete_user('acme/temps/b', 'cat', 'ACCOUNT.MEMBER'); END $$; }
step commit2 { COMMIT; }
step verdicts { SELECT tenure.has_permission('ann', 'CUSTOMER.UPDATE', 'acme') AS ann_is_free,
                       tenure.has_permission('cat', 'PROJECT.LIST', 'acme/web') AS cat_is_free; }

permutation rc cap1 add_ann2 commit1 commit2 verdicts
permutation rr cap1 add_ann2 commit1 commit2 verdicts
permutation ser cap1 add_ann2 commit1 commit2 verdicts

permutation rc add_ann1 cap2 commit1 commit2 verdicts
permutation rr add_ann1 cap2 commit1 commit2 verdicts
permutation ser add_ann1 cap2 commit1 commit2 verdicts

permutation rc leave_a leave_b commit1 commit2 verdicts
permutation rr leave_a leave_b commit1 commit2 verdicts
permutation ser leave_a leave_b commit1 commit2 verdicts
