# A row's scope ends up with its row, whichever of sharing, moving and deleting comes first.

setup
{
    CREATE EXTENSION pg_tenure;
    SET client_min_messages = warning;
    SELECT FROM tenure.create_customer('Acme');
    CREATE TABLE issues (id integer PRIMARY KEY, scope_id uuid);
    SELECT FROM tenure.protect('issues', 'scope_id', 'ISSUE.READ', share_as => 'issue');
}
setup
{
    SELECT FROM tenure.create_project('acme', 'Data');
    INSERT INTO issues VALUES (1, tenure.create_project('acme', 'Web'));
}
teardown { DROP TABLE issues; DROP EXTENSION pg_tenure; }

session a
setup         { BEGIN; }
step a_share  { SELECT FROM tenure.row_scope('issues', 1); }
step a_move   { UPDATE issues SET scope_id = 'acme/data'::tenure.scope_ref; }
step a_commit { COMMIT; }

session b
step b_snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM issues; }
step b_share    { SELECT FROM tenure.row_scope('issues', 1); }
step b_move     { UPDATE issues SET scope_id = 'acme/data'::tenure.scope_ref; }
step b_delete   { DELETE FROM issues; }
step b_end      { ROLLBACK; }
step b_list     { SELECT tenure.scope_path(id) FROM tenure.scopes WHERE scope_type = 'issue'; }

permutation a_share b_share a_commit b_list
permutation a_share b_move a_commit b_list
permutation a_move b_share a_commit b_list
permutation b_snapshot a_share a_commit b_delete b_end b_list
