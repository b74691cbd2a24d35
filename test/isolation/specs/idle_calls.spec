# A call that changes nothing holds no lock, and so keeps nobody from revoking.

setup
{
    CREATE EXTENSION pg_tenure;
    SELECT FROM tenure.create_customer('Acme'), tenure.create_user('ann') a, tenure.create_user('bob') b;
    SELECT FROM tenure.add_user('acme', 'ann', 'CUSTOMER.OWNER'), tenure.create_offering('acme', 'HPC'),
        tenure.create_account('acme', 'Eng'), tenure.create_role('Guest', 'project', available_in => 'acme'),
        tenure.set_setting('self_service', 'true'),
        tenure.create_project('acme', 'Web',
            description => (SELECT string_agg(md5(n::text), '') FROM generate_series(1, 300) n));
    SELECT FROM tenure.add_user('acme/web', 'bob'), tenure.create_resource('acme/web', 'VM', 'acme/hpc'),
        tenure.set_quota('acme/web', 'users', 5), tenure.add_permission('Guest', 'PROJECT.LIST');
}
teardown { DROP EXTENSION pg_tenure; }

session tenant
setup { BEGIN; SET LOCAL search_path = tenure; SELECT FROM act_as('ann'); }
step idles
{
    DO $$
    DECLARE
        call text;
    BEGIN
        FOREACH call IN ARRAY ARRAY[
            'update_customer(''acme'')', 'update_project(''acme/web'', ''Web'')', 'set_end_date(''acme/web'', NULL)',
            'update_scope(''acme/eng'')', 'set_external_key(''acme/web'', NULL)', 'update_resource(''acme/web/vm'')',
            'set_limits(''acme/web/vm'', jsonb_build_object()::text::limits)', 'set_usage(''acme/web/vm'', jsonb_build_object()::text::limits)',
            'set_backend_id(''acme/web/vm'', NULL)', 'set_state(''acme/web/vm'', ''creating'')',
            'update_offering(''acme/hpc'', shared => true)', 'set_plugin_options(''acme/hpc'', jsonb_build_object())',
            'set_account_role(''acme/eng'', NULL)', 'set_private(''acme/web'', false)',
            'set_quota(''acme/web'', ''users'', 5)', 'add_permission(''Guest'', ''PROJECT.LIST'')',
            'update_role(''Guest'')', 'update_rule(''Guest'', ''PROJECT.LIST'', ''allow'')',
            'reorder_rules(''Guest'', ARRAY[''PROJECT.LIST''])', 'set_project_role(''acme/web'', NULL, ''bob'')',
            'update_user(''acme/web'', ''bob'', ''PROJECT.MEMBER'')', 'remove_public(''acme/web'', ''Guest'')',
            'remove_member(''acme/eng'', ''bob'')', 'edit_user(''ann'')']
        LOOP
            EXECUTE 'SELECT ' || call;
            IF EXISTS (SELECT FROM pg_locks l JOIN pg_class c ON c.oid = l.relation
                       WHERE l.pid = pg_backend_pid() AND l.mode <> 'AccessShareLock'
                         AND c.relnamespace = 'tenure_private'::regnamespace) THEN
                RAISE '% holds a lock', call;
            END IF;
        END LOOP;
    END $$;
}
step renames { SELECT FROM update_project('acme/web', 'Site'); }
step commits { COMMIT; }

session staff
step revokes { SELECT tenure.delete_user('acme/web', 'bob', 'PROJECT.MEMBER'); }
step name    { SELECT name FROM tenure.projects; }

permutation idles revokes commits
permutation renames revokes commits name
