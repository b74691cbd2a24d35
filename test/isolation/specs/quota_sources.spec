# Writers race for a project's last seat, and for two cpus that move between a resource and its parts.

# Installing takes longer than a race, so it is done once, and the last permutation undoes it.
setup { SET client_min_messages = warning; CREATE EXTENSION IF NOT EXISTS pg_tenure; }
setup {
  SELECT FROM unnest(ARRAY['ann', 'ben']) n, tenure.create_user(n);
  SELECT FROM tenure.create_customer('acme');
  SELECT FROM tenure.create_project('acme', 'web');
  SELECT FROM tenure.create_project('acme', 'data');
  SELECT FROM tenure.create_offering('acme', 'hpc', jsonb_build_object('enable_resource_projects', true));
  SELECT FROM tenure.set_component('acme/hpc', 'cpu');
  SELECT FROM tenure.create_resource('acme/web', 'vm', 'acme/hpc', jsonb_build_object('cpu', 2)::tenure.limits);
  SELECT FROM tenure.set_quota('acme', 'cpu', 2);
  SELECT FROM tenure.set_quota('acme', 'users', 1);
}
teardown {
  DO $$ BEGIN
    IF to_regnamespace('tenure') IS NOT NULL THEN
      PERFORM tenure.delete_customer('acme', cleanup => true);
      PERFORM tenure.remove_user(n) FROM unnest(ARRAY['ann', 'ben']) n;
    END IF;
  END $$;
}

session first
step begin1 { BEGIN; }
step seat1 { SELECT FROM tenure.add_user('acme/web', 'ann', 'PROJECT.MEMBER'); }
step part1 { SELECT FROM tenure.create_resource_project('acme/web/vm', 'a', jsonb_build_object('cpu', 3)::tenure.limits); }
step unlimit1 { SELECT FROM tenure.set_limits('acme/web/vm', jsonb_build_object()::tenure.limits); }
step commit1 { COMMIT; }

session second
step read_committed { BEGIN ISOLATION LEVEL READ COMMITTED; SELECT FROM tenure.scopes LIMIT 0; }
step repeatable_read { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM tenure.scopes LIMIT 0; }
step seat2 { SELECT FROM tenure.add_user('acme/data', 'ben', 'PROJECT.MEMBER'); }
step part2 { SELECT FROM tenure.create_resource_project('acme/web/vm', 'b', jsonb_build_object('cpu', 3)::tenure.limits); }
step unlimit2 { SELECT FROM tenure.set_limits('acme/web/vm', jsonb_build_object()::tenure.limits); }
step commit2 { COMMIT; }
step uninstall { DROP EXTENSION pg_tenure; }

permutation begin1 read_committed seat1 seat2 commit1 commit2
permutation begin1 repeatable_read seat1 seat2 commit1 commit2
permutation begin1 read_committed part1 unlimit2 commit1 commit2
permutation begin1 repeatable_read part1 unlimit2 commit1 commit2
permutation begin1 read_committed unlimit1 part2 commit1 commit2
permutation begin1 repeatable_read unlimit1 part2 commit1 commit2
permutation uninstall
