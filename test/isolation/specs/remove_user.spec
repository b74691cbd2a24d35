# No grant outlives its user, whichever of the grant and the removal comes first.

setup
{
    CREATE EXTENSION pg_tenure;
    SELECT FROM tenure.create_customer('Acme');
    SELECT FROM tenure.create_user('ann', id => '11111111-1111-1111-1111-111111111111');
}
teardown { DROP EXTENSION pg_tenure; }

session r
step r_begin    { BEGIN; }
step r_snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM tenure.users; }
step remove     { SELECT FROM tenure.remove_user('ann'); }
step deactivate { SELECT FROM tenure.set_user_active('ann', false); }
step r_end      { COMMIT; }
step tally
{
    SELECT (SELECT count(*) FROM tenure.users) AS users,
           (SELECT count(*) FROM tenure_private.grants WHERE revoked_at IS NULL) AS grants;
}

session g
step g_begin { BEGIN; }
step give    { SELECT FROM tenure.add_user('acme', 'ann', 'CUSTOMER.SUPPORT'); }
step own     { SELECT FROM tenure.create_project('acme', 'Web', owner => 'ann'); }
step g_end   { COMMIT; }

permutation g_begin give remove g_end tally
permutation r_begin remove give r_end tally
permutation r_begin deactivate give r_end tally
permutation g_begin own remove g_end tally
permutation r_snapshot give remove r_end tally
