# Ann and Ben are a project's admins, each through an account. They cannot both leave, and neither
# waits for other work on the project, which could be waiting for the grant that they have locked.

setup
{
    CREATE EXTENSION pg_tenure;
    DO $$ BEGIN
        PERFORM tenure.create_project(tenure.create_customer('Acme'), 'Web');
        PERFORM tenure.add_user(tenure.create_account('acme', n, id => md5(n)::uuid), tenure.create_user(n)),
                tenure.add_account('acme/web', md5(n)::uuid, 'PROJECT.ADMIN')
        FROM unnest(ARRAY['ann', 'ben']) n;
    END $$;
}
teardown { DROP EXTENSION pg_tenure; }

session one
setup { BEGIN; }
step remove_ann { DO $$ BEGIN PERFORM tenure.delete_user('acme/ann', 'ann', 'ACCOUNT.MEMBER'); END $$; }
step suspend { DO $$ BEGIN PERFORM tenure.suspend_project('acme/web'); END $$; }
step commit1 { COMMIT; }

session two
step rc { BEGIN ISOLATION LEVEL READ COMMITTED; }
step rr { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM FROM tenure.users; END $$; }
step remove_ben { DO $$ BEGIN PERFORM tenure.delete_user('acme/ben', 'ben', 'ACCOUNT.MEMBER'); END $$; }
step commit2 { COMMIT; }

permutation rc remove_ann remove_ben commit1 commit2
permutation rr remove_ann remove_ben commit1 commit2
permutation rc suspend remove_ben commit2 commit1
