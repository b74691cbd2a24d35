# A user and an account never share an id, whichever is first and whatever the snapshot.

setup
{
    CREATE EXTENSION pg_tenure;
    SELECT FROM tenure.create_customer('Acme');
}
teardown { DROP EXTENSION pg_tenure; }

session u
step u_begin    { BEGIN; }
step u_snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM tenure.users; }
step u_create   { SELECT FROM tenure.create_user('ann', id => '11111111-1111-1111-1111-111111111111'); }
step u_end      { COMMIT; }

session a
step a_begin    { BEGIN; }
step a_snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM tenure.users; }
step a_create   { SELECT FROM tenure.create_account('acme', 'Ops', id => '11111111-1111-1111-1111-111111111111'); }
step a_user     { SELECT FROM tenure.create_user('ben', id => '22222222-2222-2222-2222-222222222222'); }
step a_end      { COMMIT; }

permutation u_begin u_create a_create u_end
permutation a_begin a_create u_create a_end
permutation a_snapshot u_create a_create a_end
permutation u_snapshot a_create u_create u_end
# Users with chosen ids do not wait for each other.
permutation u_begin u_create a_user u_end
