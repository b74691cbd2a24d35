# Scope types, settings and access levels change safely beside those who use or change them.

setup
{
    CREATE EXTENSION pg_tenure;
    CREATE ROLE definition_race_1;
    CREATE ROLE definition_race_2;
    SELECT FROM tenure.create_customer('Acme');
    SELECT FROM tenure.create_project('acme', 'Web');
    SELECT FROM tenure.define_scope_type('folder', ARRAY['customer']);
}
teardown
{
    DROP EXTENSION pg_tenure;
    DROP ROLE definition_race_1, definition_race_2;
}

session a
setup        { BEGIN; }
step a_folder { SELECT FROM tenure.create_scope('folder', 'acme', 'Docs'); }
step a_narrow { SELECT FROM tenure.define_scope_type('folder', ARRAY['project']); }
step a_set    { SELECT FROM tenure.set_setting('invitation_lifetime', '1 day'); }
step a_access { SELECT FROM tenure.grant_access('definition_race_1', 'jwt'); }
step a_end    { COMMIT; }

session b
step b_snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM tenure.scopes; }
step b_folder   { SELECT FROM tenure.create_scope('folder', 'acme', 'Docs'); }
step b_delete   { SELECT FROM tenure.delete_scope_type('folder'); }
step b_set      { SELECT FROM tenure.set_setting('invitation_lifetime', '2 days'); }
step b_invite   { SELECT FROM tenure.invite('acme/web', 'PROJECT.MEMBER', 'ann@example.com'); }
step b_events   { SELECT old_values, new_values FROM tenure.events WHERE event_type = 'setting_updated' ORDER BY id; }
step b_access   { SELECT FROM tenure.grant_access('definition_race_2', 'login'); }
step b_levels   { SELECT db_role, level FROM tenure.database_roles WHERE db_role::text LIKE 'definition%' ORDER BY 2; }
step b_end      { COMMIT; }

permutation a_folder b_delete a_end
permutation a_narrow b_folder a_end
permutation b_snapshot a_folder a_end b_delete b_end
permutation a_set b_set a_end b_events
permutation b_snapshot a_set a_end b_invite b_end
permutation a_access b_access a_end b_levels
