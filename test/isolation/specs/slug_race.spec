# Siblings of one name that are created at once get different slugs, or a clear refusal.

setup
{
    CREATE EXTENSION pg_tenure;
    SELECT FROM tenure.create_customer('Acme');
}
teardown { DROP EXTENSION pg_tenure; }

session a
setup         { BEGIN; }
step a_call    { SELECT FROM tenure.create_scope('call', 'acme', 'Spring'); }
step a_project { SELECT FROM tenure.create_project('acme', 'Web'); }
step a_top     { SELECT FROM tenure.create_customer('Globex'); }
step a_commit  { COMMIT; }
step a_abort   { ROLLBACK; }

session b
step b_snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM tenure.scopes; }
step b_call     { SELECT FROM tenure.create_scope('call', 'acme', 'SPRING'); }
step b_project  { SELECT FROM tenure.create_project('acme', 'WEB'); }
step b_top      { SELECT FROM tenure.create_customer('Globex'); }
step b_end      { COMMIT; }
step b_list     { SELECT tenure.scope_path(id) FROM tenure.scopes ORDER BY 1; }

permutation a_call b_call a_commit b_list
permutation a_call b_call a_abort b_list
permutation a_top b_top a_commit b_list
permutation a_project b_project a_commit b_list
permutation b_snapshot a_call a_commit b_call b_end b_list
