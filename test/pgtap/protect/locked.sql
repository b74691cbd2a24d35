BEGIN;
\ir ../fixture.psql
\ir tracker.psql
SELECT no_plan();

CALL become(NULL, 'admin');
SELECT tenure.protect('comments', 'issue_id', 'ISSUE.READ', via => 'issues', author => 'author_id', locked => true);
CREATE TABLE logs (year integer, scope_id uuid) PARTITION BY LIST (year);
SELECT tenure.protect('logs', 'scope_id', 'ISSUE.READ', locked => true);
CREATE TABLE logs1 PARTITION OF logs FOR VALUES IN (1);

SELECT throws_ok(command, '55000', format('the protection of table public.%s is locked', substring(command FROM 'comments|logs1')), command)
FROM unnest(ARRAY[
    'ALTER TABLE comments DISABLE ROW LEVEL SECURITY', 'ALTER TABLE comments ADD note text, NO FORCE ROW LEVEL SECURITY',
    'DROP POLICY tenure_select ON comments CASCADE', 'DROP POLICY IF EXISTS tenure_delete ON comments',
    'ALTER POLICY tenure_select ON comments USING (true)', 'ALTER POLICY tenure_update ON comments TO t_app',
    'ALTER POLICY tenure_insert ON comments RENAME TO mine', 'ALTER TABLE comments DROP issue_id CASCADE',
    'DROP TRIGGER tenure_locked ON comments', 'DROP TRIGGER tenure_keep_author ON comments',
    'DROP INDEX comments_issue_id_idx', 'ALTER TABLE logs1 DISABLE ROW LEVEL SECURITY']) command;

SELECT lives_ok(command, command) FROM unnest(ARRAY[
    'CREATE INDEX mine ON comments (issue_id, id)', 'DROP INDEX comments_issue_id_idx',
    'ALTER TABLE comments ADD note text', 'ALTER TABLE comments DROP note', 'ALTER TABLE comments RENAME issue_id TO issue',
    'CREATE POLICY mine ON comments AS RESTRICTIVE USING (true)', 'ALTER POLICY mine ON comments USING (id > 0)',
    'DROP POLICY mine ON comments', 'DROP POLICY tenure_delete ON votes', 'ALTER TABLE votes NO FORCE ROW LEVEL SECURITY',
    $$SELECT tenure.protect('logs', 'scope_id', 'ISSUE.READ', 'ISSUE.WRITE', locked => true)$$,
    'ALTER TABLE logs DETACH PARTITION logs1', 'DROP TABLE logs1', $$SELECT tenure.unprotect('logs')$$,
    'ALTER TABLE logs ALTER scope_id TYPE text', 'DROP TABLE issues CASCADE', 'DROP TABLE comments CASCADE']) command;

SELECT * FROM finish();
ROLLBACK;
