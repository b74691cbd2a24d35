BEGIN;
SELECT no_plan();
\ir ../fixture.psql

CALL become('alice', 'jwt');
SELECT tenure.create_checklist('acme', 'Intake') AS list, tenure.create_checklist('acme', 'Draft') AS draft \gset
SELECT tenure.add_question(:'list', 'Who pays?') AS pays \gset
SELECT tenure.add_question(:'list', 'Anything else?', false) AS other, tenure.add_question(:'draft', 'Unused?') AS unused \gset
SELECT is_empty('TABLE tenure.checklist_completions', 'no completions until the customer names a checklist');
SELECT tenure.set_project_checklist('acme', :'list'), tenure.create_project('acme', 'New');
SELECT results_eq('SELECT count(*), bool_or(is_completed) FROM tenure.checklist_completions', 'VALUES (3::bigint, false)',
                  'then each project has one, old or new');
SELECT throws_ok(format('SELECT tenure.' || call, :'list', :'other'), state, NULL, call) FROM (VALUES
    ($$create_checklist('acme', 'INTAKE')$$, '23505'), ($$create_checklist('acme', '')$$, '22023'),
    ($$create_checklist('acme/web', 'x')$$, '22023'), ($$update_checklist(%L, 'draft')$$, '23505'),
    ($$add_question(%L, 'who pays?')$$, '23505'), ($$add_question(%L, 'x', NULL)$$, '22023'), ($$add_question(NULL, 'x')$$, '22023'),
    ($$update_question(%2$L, 'Who pays?')$$, '23505'), ($$delete_question(gen_random_uuid())$$, '42704'),
    ($$delete_checklist(%L)$$, '55000'), ($$set_project_checklist('acme', gen_random_uuid())$$, '42704')) t (call, state);

CALL become('gina', 'jwt');
SELECT is_empty('SELECT 1 FROM tenure.checklists UNION SELECT 1 FROM tenure.checklist_questions UNION SELECT 1 FROM tenure.checklist_completions',
                'another organization sees none of it');
SELECT throws_ok(format($$SELECT tenure.add_question(%L, 'x')$$, :'list'), '42704', NULL, 'cannot edit it');
SELECT throws_ok(format($$SELECT tenure.set_project_checklist('globex', %L)$$, :'list'), '42704', NULL, 'and cannot borrow it');
CALL become('carol', 'login');
SELECT results_eq('SELECT question FROM tenure.checklist_questions ORDER BY position', ARRAY['Who pays?', 'Anything else?'],
                  'a member reads the questions in use');
SELECT throws_ok(format($$SELECT tenure.answer_question(sid('acme/web'), %L, 'x')$$, :'pays'), '42501', NULL, 'but cannot answer');

CALL become('bob');
SELECT throws_ok(format($$SELECT tenure.delete_question(%L)$$, :'pays'), '42501', NULL, 'a project''s admin cannot drop a question');
SELECT throws_ok(format($$SELECT tenure.answer_question('acme/web', %L, 'x')$$, :'unused'), '42704', NULL, 'or answer one that is not asked');
PREPARE completion AS SELECT answered::int, missing::int, is_completed FROM tenure.checklist_completions WHERE project_id = sid('acme/web');
SELECT tenure.answer_question('acme/web', :'pays', 'We do');
SELECT results_eq('completion', 'VALUES (1, 0, true)', 'the required answers complete it');
SELECT tenure.answer_question('acme/web', :'pays', ' ');
SELECT results_eq('completion', 'VALUES (0, 1, false)', 'a blank is no answer');
SELECT tenure.answer_question('acme/web', :'pays', 'They do');
SELECT results_eq('SELECT answer, answered_by FROM tenure.checklist_answers', $$VALUES ('They do', uid('bob'))$$);
SELECT is(count(*), 3::bigint, 'each change is an event') FROM tenure.events WHERE event_type = 'checklist_question_answered';

CALL become('alice');
SELECT tenure.update_question(:'other', required => true), tenure.update_checklist(:'list', 'Onboarding', 'Ask first');
SELECT results_eq('completion', 'VALUES (1, 1, false)', 'a new requirement reopens it');
SELECT results_eq('SELECT name, description FROM tenure.checklists WHERE in_use', $$VALUES ('Onboarding', 'Ask first')$$);
SELECT tenure.delete_question(:'other');
SELECT results_eq('completion', 'VALUES (1, 0, true)', 'and dropping that closes it');
SELECT tenure.answer_question('acme/data', :'pays', 'Us');
CALL become();
SELECT tenure.move_project('acme/data', 'globex');
CALL become('gina');
SELECT is_empty('TABLE tenure.checklist_answers', 'a moved project leaves its answers behind');
CALL become('alice');
SELECT is(count(*), 2::bigint, 'with the customer that asked') FROM tenure.checklist_answers;
CALL become();
SELECT tenure.set_project_checklist('acme', NULL);
SELECT tenure.delete_checklist(:'list');
SELECT is_empty('TABLE tenure.checklist_answers', 'answers go with their checklist');

SELECT * FROM finish();
ROLLBACK;
