# Writers race for a customer's one vm and one file. The second one's snapshot is always older.

# Installing takes longer than a race, so it is done once, and the last permutation undoes it.
setup { SET client_min_messages = warning; CREATE EXTENSION IF NOT EXISTS pg_tenure; }
setup {
  SELECT FROM tenure.create_customer('acme');
  SELECT FROM tenure.create_project('acme', 'web');
  SELECT FROM tenure.create_project('acme', 'data');
  SELECT FROM unnest(ARRAY['vm', 'file']) n, tenure.set_quota('acme', n, 1);
}
teardown {
  DO $$ BEGIN
    IF to_regnamespace('tenure') IS NOT NULL THEN
      PERFORM tenure.delete_customer('acme', cleanup => true);
      PERFORM tenure.delete_default_quota('project', 'volume');
    END IF;
  END $$;
}

session first
step begin1 { BEGIN; }
step vm1 { SELECT FROM tenure.create_resource('acme/web', 'a', kind => 'vm'); }
step volume1 { SELECT FROM tenure.create_resource('acme/web', 'a', kind => 'volume'); }
step file1 { SELECT FROM tenure.adjust_usage('acme/web', 'file', 1); }
step limit1 { SELECT FROM tenure.set_quota('acme', 'volume', 0); }
step default1 { SELECT FROM tenure.set_default_quota('project', 'volume', 0); }
step commit1 { COMMIT; }
step rollback1 { ROLLBACK; }

session second
step read_committed { BEGIN ISOLATION LEVEL READ COMMITTED; SELECT FROM tenure.scopes LIMIT 0; }
step repeatable_read { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM tenure.scopes LIMIT 0; }
step serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT FROM tenure.scopes LIMIT 0; }
step vm2 { SELECT FROM tenure.create_resource('acme/data', 'b', kind => 'vm'); }
step volume2 { SELECT FROM tenure.create_resource('acme/web', 'b', kind => 'volume'); }
step file2 { SELECT FROM tenure.adjust_usage('acme/data', 'file', 1); }
step limit2 { SELECT FROM tenure.set_quota('acme', 'volume', 1); }
step default2 { SELECT FROM tenure.set_default_quota('project', 'volume', 1); }
step commit2 { COMMIT; }
step uninstall { DROP EXTENSION pg_tenure; }
step outcome {
  SELECT string_agg(name || ' ' || usage, ', ' ORDER BY name) AS used
  FROM tenure.quotas WHERE scope_id = 'acme'::tenure.scope_ref AND name <> 'projects' AND usage > 0;
}

# Only one fits.
permutation read_committed begin1 vm1 vm2 commit1 commit2 outcome
permutation repeatable_read begin1 vm1 vm2 commit1 commit2 outcome
permutation serializable begin1 vm1 vm2 commit1 commit2 outcome

# Likewise for the application's own usage.
permutation read_committed begin1 file1 file2 commit1 commit2 outcome
permutation repeatable_read begin1 file1 file2 commit1 commit2 outcome
permutation serializable begin1 file1 file2 commit1 commit2 outcome

# The first gives way.
permutation read_committed begin1 vm1 vm2 rollback1 commit2 outcome
permutation repeatable_read begin1 vm1 vm2 rollback1 commit2 outcome
permutation serializable begin1 vm1 vm2 rollback1 commit2 outcome

# Without a limit in common nobody waits.
permutation read_committed begin1 vm1 volume2 commit1 commit2 outcome
permutation repeatable_read begin1 vm1 volume2 commit1 commit2 outcome
permutation serializable begin1 vm1 volume2 commit1 commit2 outcome

# A new limit binds a transaction that is already open.
permutation read_committed begin1 limit1 volume2 commit1 commit2 outcome
permutation repeatable_read begin1 limit1 volume2 commit1 commit2 outcome
permutation serializable begin1 limit1 volume2 commit1 commit2 outcome

# So does a new default.
permutation read_committed begin1 default1 volume2 commit1 commit2 outcome
permutation repeatable_read begin1 default1 volume2 commit1 commit2 outcome
permutation serializable begin1 default1 volume2 commit1 commit2 outcome

# A new limit counts what it waited for.
permutation read_committed begin1 volume1 limit2 commit1 volume2 commit2 outcome
permutation repeatable_read begin1 volume1 limit2 commit1 volume2 commit2 outcome
permutation serializable begin1 volume1 limit2 commit1 volume2 commit2 outcome

# So does a new default.
permutation read_committed begin1 volume1 default2 commit1 volume2 commit2 outcome
permutation repeatable_read begin1 volume1 default2 commit1 volume2 commit2 outcome
permutation serializable begin1 volume1 default2 commit1 volume2 commit2 outcome

# A limit and a default that change at once take turns.
permutation read_committed begin1 limit1 default2 commit1 commit2 outcome
permutation read_committed begin1 default1 limit2 commit1 commit2 outcome

permutation uninstall
