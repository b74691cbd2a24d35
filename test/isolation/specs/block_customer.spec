# Blocking a customer waits for the writers inside it and binds those that follow, whether either
# side calls a function or writes a relation.

setup
{
    CREATE EXTENSION pg_tenure;
    SELECT FROM tenure.create_customer('Acme');
    SELECT FROM tenure.create_scope('call', 'acme', 'Spring');
}
teardown { DROP EXTENSION pg_tenure; }

session staff
setup            { BEGIN; }
step block        { SELECT FROM tenure.set_customer_flags('acme', blocked => true); }
step block_direct { UPDATE tenure.customers SET blocked = true; }
step staff_end    { COMMIT; }

session writer
step start         { BEGIN; }
step snapshot      { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM tenure.scopes; }
step create_child  { SELECT FROM tenure.create_scope('proposal', 'acme/spring', 'Idea'); }
step rename_direct { UPDATE tenure.scopes SET name = 'Autumn' WHERE name = 'Spring'; }
step writer_end    { COMMIT; }

permutation block create_child staff_end
permutation block rename_direct staff_end
permutation block_direct create_child staff_end
permutation start create_child block_direct writer_end staff_end
permutation start rename_direct block writer_end staff_end
permutation snapshot block_direct staff_end create_child writer_end
permutation snapshot block staff_end rename_direct writer_end
