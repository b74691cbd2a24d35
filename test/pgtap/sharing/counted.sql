-- Who has a role through add_members counts like any other holder.
BEGIN;
SELECT no_plan();
\ir ../fixture.psql

SELECT tenure.create_account(tenure.create_account('acme', 'Eng'), 'Interns');
SELECT tenure.add_user('acme/eng', 'bob'), tenure.add_members('acme/eng/interns', 'acme/web', 'ACCOUNT.MEMBER');
SELECT id AS invitation FROM tenure.invite('acme/data', account => 'acme/eng') \gset
SELECT is(array_agg(recipient ORDER BY recipient), '{bob@example.com,carol@example.com}',
          'an invitation to an account is mailed to each of its members, once')
FROM tenure.outbox WHERE invitation_id = :'invitation';

SELECT tenure.set_setting('self_service', 'true'), tenure.create_account('globex', 'Board');
SELECT tenure.add_user('globex/board', 'nora'), tenure.add_members('globex', 'globex/board', 'CUSTOMER.OWNER');
SELECT tenure.revoke_role('globex', 'CUSTOMER.OWNER', 'gina');
CALL become('nora');
SELECT throws_ok('SELECT tenure.erase_user()', '23514', 'customer "Globex" would be left without an owner',
                 'the last owner cannot erase herself');
CALL become();
SELECT tenure.add_user('globex/board', 'gina');
CALL become('nora');
SELECT lives_ok('SELECT tenure.erase_user()', 'until there is another');

SELECT * FROM finish();
ROLLBACK;
