BEGIN;
\ir ../roles.psql
SELECT no_plan();
SET search_path = public, tenure;

SELECT create_account('acme', 'Ops');
SELECT create_account('acme/ops', 'Night');
SELECT add_user('acme', 'nora', create_role('Staffing', 'customer', '{CUSTOMER.LIST,ACCOUNT.*}', 'acme')::text);
SELECT id AS offer FROM invite('acme/web', 'PROJECT.ADMIN', account => 'acme/ops') \gset

SELECT refused('nora', 'SELECT ' || call, '42501 is needed on project "Web"', 'a member could accept for the account: ' || call)
FROM unnest(ARRAY[$$add_user('acme/ops', 'hank')$$, $$add_user('acme/ops/night', 'hank')$$,
                  $$invite('acme/ops', user_id => 'hank')$$, $$add_user('acme/ops', 'nora')$$]) call;
SELECT passes('alice', $$SELECT add_user('acme/ops', 'dave')$$, 'whoever holds what is offered may add members');
SELECT cancel_invitation(:'offer');
SELECT passes('nora', $$SELECT add_user('acme/ops', 'hank')$$, 'as may the other, once nothing is');

SELECT * FROM finish();
ROLLBACK;
