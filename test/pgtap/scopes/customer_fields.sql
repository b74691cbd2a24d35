BEGIN;
\ir ../fixture.psql
SELECT no_plan();

\set fields 'SELECT abbreviation, accounting_start_date::date FROM tenure.customers WHERE name = \'Initech\''
SELECT tenure.create_customer('Initech', 'acme', abbreviation => ' INI ', accounting_start_date => '2030-01-01');
CALL become('alice', 'jwt');
SELECT results_eq(:'fields', $$VALUES ('INI', date '2030-01-01')$$, 'both are stored');
SELECT throws_ok($$SELECT tenure.update_customer('acme/initech', abbreviation => 'Thirteen more')$$, '54000');
SELECT throws_ok($$SELECT tenure.update_customer('acme/initech', accounting_start_date => '2099-01-01')$$, '42501',
    'permission denied: only staff may set when a customer''s accounting starts');
SELECT throws_ok($$SELECT tenure.create_customer('Later', 'acme', accounting_start_date => '2099-01-01')$$, '42501');
SELECT tenure.update_customer('acme/initech', abbreviation => '');
CALL become('sam');
SELECT tenure.update_customer('acme/initech', accounting_start_date => '2031-01-01');
SELECT results_eq(:'fields', $$VALUES (NULL, date '2031-01-01')$$, 'an owner clears one, and staff change the other');

CALL become(NULL, 'admin');
SELECT throws_ok($$UPDATE tenure.customers SET abbreviation = 'Thirteen more'$$, '54000');
INSERT INTO tenure.customers (name, abbreviation) VALUES ('Hooli', 'H') RETURNING abbreviation \gset
SELECT is(:'abbreviation', 'H'::text, 'a direct insert takes them too');

SELECT * FROM finish();
ROLLBACK;
