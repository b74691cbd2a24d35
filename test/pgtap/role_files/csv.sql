BEGIN;
\ir ../fixture.psql
\ir ../role_files.psql
SELECT no_plan();

SELECT E'rule,permission,description\nlistKeys,deny,"geheim, größtenteils"\nlist*,allow,\n*,deny,\'=no\n' AS file \gset
SELECT 'LISTKEYS deny geheim, größtenteils, LIST* allow, * deny =no' AS rules \gset

SELECT throws_ok(format($$SELECT tenure.import_roles(%L, 'csv')$$, :'file'), '22023', 'a csv file holds one role and no name for it');
SELECT throws_ok(format($$SELECT tenure.import_roles(%L, 'csv', 'Reader')$$, :'file'), '22023', 'role "Reader" has no scope type');
SELECT throws_ok(format($$SELECT tenure.import_roles(%L, 'csv', ' ', 'project')$$, :'file'), '22023', 'the role name must not be empty');
SELECT is(imported(:'file', 'csv', 'Reader', 'Project'), '(Reader,project,created,3,3,0,1)', 'a new role');
SELECT is(imported(:'file', 'csv', 'ACCOUNT.READER'), '(ACCOUNT.READER,account,created,3,3,0,0)', 'its type can come from its name');
SELECT is(stored_rules('Reader'), :'rules', 'rules keep their order');
SELECT tenure.define_permission('listVolumes');
SELECT tenure.add_user('acme/web', 'nora', 'Reader') AS granted \gset
SELECT results_eq($$SELECT tenure.has_permission('nora', 'listVolumes', 'acme/web'), tenure.has_permission('nora', 'listKeys', 'acme/web')$$,
    'VALUES (true, false)', 'the first matching rule decides');
SELECT is(tenure.export_roles('csv', 'reader'),
    E'rule,permission,description\nLISTKEYS,deny,"geheim, größtenteils"\nLIST*,allow,\n*,deny,\'=no\n', 'an export has no formula');

SELECT everything() AS before \gset
SET client_min_messages = warning;
SELECT is((SELECT change FROM tenure.import_roles(bytes, 'csv', 'reader')), 'unchanged', saved_as)
FROM (VALUES
    ('an export', convert_to(tenure.export_roles('csv', 'Reader'), 'UTF8')),
    ('UTF-8 with a mark and CRLF', '\xefbbbf' || convert_to(replace(:'file', E'\n', E'\r\n'), 'UTF8')),
    ('Windows-1252', convert_to(:'file', 'WIN1252')),
    ('UTF-16', '\xfeff' || (SELECT string_agg(int2send(ascii(c)::int2), '') FROM string_to_table(:'file', NULL) c)),
    ('a sheet with a title', convert_to(E'Readers;;\n;;\nDescription;RULE;Permission\ngeheim, größtenteils;listkeys;DENY\n'
                                        ';;\n;list*;Allow\n# the rest\n=no;*;deny', 'UTF8'))) v (saved_as, bytes);
SELECT is(imported(U&'\FEFF' || :'file', 'csv', 'Reader'), '(Reader,project,unchanged,3,0,0,0)', 'text with a mark');
SELECT is(everything(), :'before', 'none of which writes anything');

SELECT is((SELECT change FROM tenure.import_roles(convert_to(E'rule,permission,description\n*,deny,łów', 'WIN1250'),
                                                  'csv', 'Reader', encoding => 'windows-1250')), 'updated', 'a named encoding');
SELECT is(stored_rules('Reader'), '* deny łów', 'is used');
SELECT is(imported(E'rule,permission\nlist*,allow\nlistKeys,deny\n*,deny', 'csv', 'ACCOUNT.READER'),
    '(ACCOUNT.READER,account,updated,3,0,0,0)', 'another order is a change');
SELECT throws_ok($$SELECT tenure.import_roles(E'rule,permission\na,allow\nb,alow', 'csv', 'Reader')$$,
    '22P02', 'line 3: rule "B" needs allow, deny or allow_own, not "alow"');
SELECT throws_ok($$SELECT tenure.export_roles('csv')$$, '22023', 'a csv file holds one role and no name for it');

SELECT * FROM finish();
ROLLBACK;
