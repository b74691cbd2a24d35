# Deactivation waits for no tenant's transaction, and nothing waits for an advisory lock.

setup
{
    CREATE EXTENSION pg_tenure;
    SELECT FROM tenure.create_customer('Acme'), tenure.create_user('ann') a, tenure.create_user('bob') b;
    SELECT FROM tenure.add_user('acme', 'ann', 'CUSTOMER.OWNER'), tenure.set_setting('self_service', 'true'),
        tenure.set_quota('acme', 'service_accounts', 5);
    SELECT FROM tenure.create_project('acme', 'Web', owner => 'ann');
    SELECT FROM tenure.add_user('acme/web', 'bob');
    SELECT FROM tenure.create_service_account('acme/web', 'Robot', id => '11111111-1111-1111-1111-111111111111');
}
teardown { DROP EXTENSION pg_tenure; }

session tenant
setup         { BEGIN; SELECT FROM tenure.act_as('ann'); }
step grants   { SELECT FROM tenure.add_user('acme', 'bob', 'CUSTOMER.SUPPORT'), tenure.create_project('acme', 'Own'); }
step revokes  { SELECT FROM tenure.delete_user('acme/web', 'bob', 'PROJECT.MEMBER'); }
step suspends { SELECT FROM tenure.create_service_account('acme', 'Other'), tenure.suspend_project('acme/web'); }
step renames
{
    SELECT FROM tenure.edit_user('ann', full_name => 'Ann Archer'),
        tenure.update_service_account('11111111-1111-1111-1111-111111111111', 'Droid');
}
step deletes  { SELECT FROM tenure.delete_service_account('11111111-1111-1111-1111-111111111111'); }
step commits  { COMMIT; BEGIN; }
step advises
{
    SELECT count(pg_advisory_xact_lock(oid::integer, 0)) > 0 AS locked
    FROM pg_class WHERE relnamespace = 'tenure_private'::regnamespace AND relkind = 'r';
}
step goes_on  { SELECT FROM tenure.create_project('acme', 'Late'); }
teardown      { ROLLBACK; }

session staff
step brake_ann   { SELECT FROM tenure.set_user_active('ann', false); }
step brake_bob   { UPDATE tenure.users SET is_active = false WHERE username = 'bob'; }
step brake_robot { SELECT FROM tenure.set_user_active('11111111-1111-1111-1111-111111111111', false); }
step active      { SELECT coalesce(full_name, username) AS active FROM tenure.users WHERE is_active ORDER BY 1; }
step allowed     { SELECT tenure.has_permission('ann', 'CUSTOMER.LIST', 'acme'); }
step settle      { SELECT FROM tenure.run_maintenance(); }
step release_ann { SELECT FROM tenure.set_user_active('ann', true); }
step stored
{
    SELECT (SELECT count(*) FROM tenure_private.users WHERE NOT is_active) AS inactive,
           (SELECT count(*) FROM tenure_private.brakes) AS brakes,
           (SELECT count(*) FROM tenure.events WHERE event_type = 'user_deactivated') AS events;
}
step works
{
    SELECT FROM tenure.create_user('cat', id => gen_random_uuid()),
        tenure.create_account('acme', 'Ops', id => gen_random_uuid()),
        tenure.set_setting('review_interval', '30 days'),
        tenure.import_roles(E'- role: PROJECT.GUEST\n  permissions: [PROJECT.LIST]\n', 'yaml');
}

# The robot's brake tries a lock for a millisecond. (*) reports that alike, whether or not it is seen.
permutation grants revokes brake_ann brake_bob active goes_on
permutation suspends brake_robot(*) active
permutation allowed renames brake_ann brake_ann brake_robot(*) allowed settle stored commits active settle stored allowed
permutation renames brake_ann goes_on commits release_ann allowed stored
permutation deletes brake_robot(*) active commits settle stored
permutation advises works
