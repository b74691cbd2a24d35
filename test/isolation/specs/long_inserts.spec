# The rows that a long INSERT has set aside are judged by what is committed once their scopes are locked.

setup
{
    CREATE EXTENSION pg_tenure;
    CREATE TABLE crowd AS SELECT n, tenure.create_user('user ' || n) AS id FROM generate_series(1, 60) n;
    DO $$ BEGIN
        PERFORM tenure.create_project(tenure.create_customer('Acme'), 'Web', id => md5('web')::uuid);
        PERFORM tenure.create_project('acme', 'Lab', id => md5('lab')::uuid);
        PERFORM tenure.add_user('acme/lab', tenure.create_user('ann'), 'PROJECT.ADMIN');
        PERFORM tenure.add_user('acme/web', u, 'PROJECT.ADMIN') FROM unnest(ARRAY['ann', 'user 60']) u;
    END $$;
}
teardown { DROP TABLE crowd; DROP EXTENSION pg_tenure; }

session one
setup { BEGIN; }
step same_rows { INSERT INTO tenure.user_roles (user_id, scope_id) SELECT id, md5('web')::uuid FROM crowd WHERE n >= 40 ORDER BY n DESC; }
step revoke_ann { DO $$ BEGIN PERFORM tenure.delete_user('acme/web', 'ann', 'PROJECT.ADMIN'); END $$; }
step deactivate { DO $$ BEGIN PERFORM tenure.set_user_active('user 35', false); END $$; }
step set_quota { DO $$ BEGIN PERFORM tenure.set_quota('acme/web', 'users', 5); END $$; }
step commit1 { COMMIT; }
step rollback1 { ROLLBACK; }

session two
setup { DO $$ BEGIN PERFORM tenure.act_as('ann', local => false); END $$; }
step load
{
    INSERT INTO tenure.user_roles (user_id, scope_id)
    SELECT id, md5(CASE WHEN n <= 30 THEN 'lab' ELSE 'web' END)::uuid FROM crowd WHERE n <= 40 ORDER BY n;
}
teardown { RESET tenure.acting_user; }

session observer
step members { SELECT count(*) FROM tenure.user_roles WHERE role_name = 'PROJECT.MEMBER'; }

permutation same_rows load commit1 members
permutation same_rows load rollback1 members
permutation revoke_ann load commit1 members
permutation deactivate load commit1 members
permutation set_quota load commit1 members
