# An offering's terms tighten while a consumer writes. The second one's snapshot is always older.

# Installing takes longer than a race, so it is done once, and the last permutation undoes it.
setup { SET client_min_messages = warning; CREATE EXTENSION IF NOT EXISTS pg_tenure; }
setup {
  SELECT FROM tenure.create_customer('acme');
  SELECT FROM tenure.create_project('acme', 'web');
  SELECT FROM tenure.create_project('acme', 'data');
  SELECT FROM tenure.create_offering('acme', 'hpc',
    jsonb_build_object('enable_resource_projects', true, 'resource_projects_limit_policy', 'none'));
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
step take1 { SELECT FROM tenure.create_resource_project('acme/web/one', 'a', jsonb_build_object('cpu', 11)); }
step policy1 {
  SELECT FROM tenure.set_plugin_options('acme/hpc', jsonb_build_object('resource_projects_limit_policy', 'aggregate'));
}
step bound1 { SELECT FROM tenure.set_component('acme/hpc', 'cpu', 0, 10); }
step disable1 { SELECT FROM tenure.set_plugin_options('acme/hpc', jsonb_build_object('enable_resource_projects', false)); }
step commit1 { COMMIT; }
step rollback1 { ROLLBACK; }

session second
step read_committed { BEGIN ISOLATION LEVEL READ COMMITTED; SELECT FROM tenure.scopes LIMIT 0; }
step repeatable_read { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM tenure.scopes LIMIT 0; }
step serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT FROM tenure.scopes LIMIT 0; }
step take2 { SELECT FROM tenure.create_resource_project('acme/web/one', 'b', jsonb_build_object('cpu', 11)); }
step policy2 {
  SELECT FROM tenure.set_plugin_options('acme/hpc', jsonb_build_object('resource_projects_limit_policy', 'aggregate'));
}
step bound2 { SELECT FROM tenure.set_component('acme/hpc', 'cpu', 0, 10); }
step commit2 { COMMIT; }
step uninstall { DROP EXTENSION pg_tenure; }
step outcome {
  SELECT string_agg(concat_ws(' ', name, state, limits -> 'cpu'), ', ' ORDER BY name) AS parts
  FROM tenure.resource_projects;
}

# With no policy nobody waits.
permutation read_committed begin1 take1 take2 commit1 commit2 outcome
permutation repeatable_read begin1 take1 take2 commit1 commit2 outcome
permutation serializable begin1 take1 take2 commit1 commit2 outcome

# The policy comes first.
permutation read_committed begin1 policy1 take2 commit1 commit2 outcome
permutation repeatable_read begin1 policy1 take2 commit1 commit2 outcome
permutation serializable begin1 policy1 take2 commit1 commit2 outcome

# The policy comes second.
permutation read_committed begin1 take1 policy2 commit1 commit2 outcome
permutation repeatable_read begin1 take1 policy2 commit1 commit2 outcome
permutation serializable begin1 take1 policy2 commit1 commit2 outcome

# A bound comes first.
permutation read_committed begin1 bound1 take2 commit1 commit2 outcome
permutation repeatable_read begin1 bound1 take2 commit1 commit2 outcome
permutation serializable begin1 bound1 take2 commit1 commit2 outcome

# A bound comes second.
permutation read_committed begin1 take1 bound2 commit1 commit2 outcome
permutation repeatable_read begin1 take1 bound2 commit1 commit2 outcome
permutation serializable begin1 take1 bound2 commit1 commit2 outcome

# Resource projects are switched off.
permutation read_committed begin1 disable1 take2 commit1 commit2 outcome
permutation repeatable_read begin1 disable1 take2 commit1 commit2 outcome
permutation serializable begin1 disable1 take2 commit1 commit2 outcome

permutation uninstall
