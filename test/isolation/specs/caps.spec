# Writers race for a cap of 10, of which 2 are taken. The second one's snapshot is always older.

# Installing takes longer than a race, so it is done once, and the last permutation undoes it.
setup { SET client_min_messages = warning; CREATE EXTENSION IF NOT EXISTS pg_tenure; }
setup {
  SELECT FROM tenure.create_customer('acme');
  SELECT FROM tenure.create_project('acme', 'web');
  SELECT FROM tenure.create_project('acme', 'data');
  SELECT FROM tenure.create_offering('acme', 'hpc',
    jsonb_build_object('enable_resource_projects', true, 'resource_projects_limit_policy', 'aggregate'));
  SELECT FROM tenure.set_component('acme/hpc', 'cpu');
  SELECT FROM unnest(ARRAY['one', 'two']) n, tenure.create_resource('acme/web', n, 'acme/hpc', jsonb_build_object('cpu', 10));
  SELECT FROM tenure.set_state_ok('acme/web/one');
  SELECT FROM tenure.create_resource_project('acme/web/one', 'old', jsonb_build_object('cpu', 2));
}
teardown {
  DO $$ BEGIN
    IF to_regnamespace('tenure') IS NOT NULL THEN
      PERFORM tenure.delete_customer('acme', cleanup => true);
    END IF;
  END $$;
}

session first
step begin1 { BEGIN; }
step take1 { SELECT FROM tenure.create_resource_project('acme/web/one', 'a', jsonb_build_object('cpu', 5)); }
step lower1 { SELECT FROM tenure.set_limits('acme/web/one', jsonb_build_object('cpu', 6)); }
step terminate1 { SELECT FROM tenure.terminate('acme/web/one'); }
step commit1 { COMMIT; }
step rollback1 { ROLLBACK; }

session second
step read_committed { BEGIN ISOLATION LEVEL READ COMMITTED; SELECT FROM tenure.scopes LIMIT 0; }
step repeatable_read { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM tenure.scopes LIMIT 0; }
step serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT FROM tenure.scopes LIMIT 0; }
step take2 { SELECT FROM tenure.create_resource_project('acme/web/one', 'b', jsonb_build_object('cpu', 5)); }
step fit2 { SELECT FROM tenure.create_resource_project('acme/web/one', 'b', jsonb_build_object('cpu', 3)); }
step elsewhere2 { SELECT FROM tenure.create_resource_project('acme/web/two', 'b', jsonb_build_object('cpu', 10)); }
step raise2 { UPDATE tenure.resource_projects SET limits = jsonb_build_object('cpu', 6) WHERE name = 'old'; }
step lower2 { UPDATE tenure.resources SET limits = jsonb_build_object('cpu', 6) WHERE name = 'one'; }
step terminate2 { SELECT FROM tenure.terminate('acme/web/one'); }
step commit2 { COMMIT; }
step uninstall { DROP EXTENSION pg_tenure; }
step outcome {
  SELECT string_agg(concat_ws(' ', name, state, limits -> 'cpu'), ', ' ORDER BY name) AS parts
  FROM tenure.resource_projects;
}

# Only one of the two fits.
permutation read_committed begin1 take1 take2 commit1 commit2 outcome
permutation repeatable_read begin1 take1 take2 commit1 commit2 outcome
permutation serializable begin1 take1 take2 commit1 commit2 outcome

# Likewise by a direct write.
permutation read_committed begin1 take1 raise2 commit1 commit2 outcome
permutation repeatable_read begin1 take1 raise2 commit1 commit2 outcome
permutation serializable begin1 take1 raise2 commit1 commit2 outcome

# Both fit.
permutation read_committed begin1 take1 fit2 commit1 commit2 outcome
permutation repeatable_read begin1 take1 fit2 commit1 commit2 outcome
permutation serializable begin1 take1 fit2 commit1 commit2 outcome

# The first gives way.
permutation read_committed begin1 take1 take2 rollback1 commit2 outcome
permutation repeatable_read begin1 take1 take2 rollback1 commit2 outcome
permutation serializable begin1 take1 take2 rollback1 commit2 outcome

# The cap is lowered first.
permutation read_committed begin1 lower1 take2 commit1 commit2 outcome
permutation repeatable_read begin1 lower1 take2 commit1 commit2 outcome
permutation serializable begin1 lower1 take2 commit1 commit2 outcome

# The cap is lowered second.
permutation read_committed begin1 take1 lower2 commit1 commit2 outcome
permutation repeatable_read begin1 take1 lower2 commit1 commit2 outcome
permutation serializable begin1 take1 lower2 commit1 commit2 outcome

# Another resource does not wait.
permutation read_committed begin1 take1 elsewhere2 commit1 commit2 outcome
permutation repeatable_read begin1 take1 elsewhere2 commit1 commit2 outcome
permutation serializable begin1 take1 elsewhere2 commit1 commit2 outcome

# Nothing is added to what is terminating.
permutation read_committed begin1 terminate1 take2 commit1 commit2 outcome
permutation repeatable_read begin1 terminate1 take2 commit1 commit2 outcome
permutation serializable begin1 terminate1 take2 commit1 commit2 outcome

# A termination misses nothing.
permutation read_committed begin1 take1 terminate2 commit1 commit2 outcome
permutation repeatable_read begin1 take1 terminate2 commit1 commit2 outcome
permutation serializable begin1 take1 terminate2 commit1 commit2 outcome

permutation uninstall
