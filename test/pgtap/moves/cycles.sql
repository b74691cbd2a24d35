BEGIN;
\ir ../roles.psql
SELECT no_plan();

SELECT create_account('acme', 'Outer'), create_account('acme', 'Inner'), create_account('acme', 'Other');
SELECT add_account('acme/web', 'acme/outer'), add_members('acme/inner', 'acme/web', 'ACCOUNT.MEMBER');

SELECT refused('system', $$SELECT move_account('acme/inner', 'acme/outer')$$, '23514 through themselves',
               'a move of an account cannot close a cycle of members');
SELECT passes('system', $$SELECT move_account('acme/other', 'acme/outer'), move_account('acme/inner', create_account('acme', 'Far'))$$,
              'other moves are free');

SELECT * FROM finish();
ROLLBACK;
