BEGIN;
\ir ../fixture.psql
\ir tracker.psql
SELECT no_plan();

CALL become('carol', 'jwt');
SELECT is(ARRAY[seen('issues'), seen('comments'), seen('votes')], '{1 2,11 12 21,111 211}', 'a row has its parent''s scope, along a chain');
SELECT ok(tenure.has_permission_on_row('ISSUE.READ', 'comments', '11'), 'the check reads a key in any type');
SELECT ok(NOT tenure.has_permission_on_row('ISSUE.READ', 'comments', k), 'and is false for ' || coalesce(k, 'NULL'))
FROM unnest('{31,99,011,x,NULL}'::text[]) k;
CALL become('alice');
SELECT is(seen('comments'), '11 12 21 31', 'an owner reads all of the customer''s');
CALL become('nora');
SELECT is(seen('votes'), '', 'an outsider none');
CALL become(NULL, 'jwt');
SELECT is(seen('votes'), '', 'nor anonymous');
CALL become();
INSERT INTO issues VALUES (5, NULL), (6, 404);
INSERT INTO comments VALUES (51, 5), (61, 6), (71, NULL);
CALL become('sam');
SELECT is(seen('comments'), '11 12 21 31 41', 'staff read all that lie in a scope');

-- Authors.
CALL become('carol', 'jwt');
SELECT results_eq('INSERT INTO comments VALUES (13, 1, 3), (22, 2, 3) RETURNING id', ARRAY[13, 22], 'an insert names its author');
SELECT throws_ok(format('INSERT INTO comments VALUES (14, %s)', v), '42501', NULL, 'refuses ' || v)
FROM unnest('{"1, 2","1, NULL","3, 3","99, 3","NULL, 3"}'::text[]) v;
SELECT results_eq($$WITH u AS (UPDATE comments SET body = 'x', author_id = author_id RETURNING id) TABLE u ORDER BY 1$$,
    ARRAY[11, 13, 21, 22], 'authors update only their own');
SELECT results_eq('DELETE FROM comments WHERE id IN (12, 13) RETURNING id', ARRAY[13], 'and delete only those');
SELECT throws_ok('UPDATE comments SET author_id = 2 WHERE id = 11', '42501');
SELECT throws_ok('UPDATE comments SET issue_id = 3 WHERE id = 11', '42501');
CALL become('alice');
SELECT is_empty('DELETE FROM comments RETURNING id', 'with no write, not even an owner deletes another''s');
SELECT results_eq($$WITH i AS (INSERT INTO issues VALUES (7, 7) RETURNING id), c AS (INSERT INTO comments SELECT 72, id, 1 FROM i RETURNING id)
                    INSERT INTO votes SELECT 721, id FROM c RETURNING id$$, ARRAY[721], 'one statement inserts a row and its children');
CALL become('sam');
SELECT throws_ok('INSERT INTO comments VALUES (14, 1, 3)', '42501', NULL, 'staff sign as nobody else');
CALL become(NULL, 'admin');
SELECT lives_ok('INSERT INTO comments VALUES (14, 1, 4)', 'System loads anybody''s');
SELECT throws_ok('UPDATE comments SET author_id = 2 WHERE id = 14', '42501', NULL, 'but changes no author');

-- A permission for each command.
SELECT tenure.protect('comments', 'issue_id', 'ISSUE.READ', 'COMMENT.ADD', via => 'issues',
                      on_update => 'ISSUE.WRITE', on_delete => 'CUSTOMER.UPDATE', author => 'author_id');
CALL become('carol');
SELECT lives_ok('INSERT INTO comments VALUES (15, 1, 3)', 'write serves the commands that have no permission of their own');
SELECT is_empty($$UPDATE comments SET body = 'y' RETURNING id$$, 'but not the others');
CALL become('bob');
SELECT isnt_empty($$UPDATE comments SET body = 'y' WHERE id = 15 RETURNING id$$, 'on_update');
SELECT throws_like(format('UPDATE comments SET author_id = %s WHERE id = 15', a), '%author of a row cannot change', 'a moderator cannot set the author to ' || a)
FROM unnest(ARRAY['2', 'NULL']) a;
SELECT lives_ok('UPDATE comments SET author_id = NULL WHERE id = 12', 'an author may clear their own name');
SELECT is_empty('DELETE FROM comments RETURNING id');
CALL become('alice');
SELECT isnt_empty('DELETE FROM comments WHERE id = 15 RETURNING id', 'on_delete');

-- Other shapes: partitions at both ends, uuid and text keys, a key that is not the primary one.
CALL become();
CREATE DOMAIN code AS varchar(10);
CREATE TABLE docs (id uuid PRIMARY KEY, scope_id uuid) PARTITION BY HASH (id);
CREATE TABLE docs0 PARTITION OF docs FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE docs1 (scope_id uuid, id uuid NOT NULL);
ALTER TABLE docs ATTACH PARTITION docs1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE TABLE pages (id integer PRIMARY KEY, "The Code" code UNIQUE, doc_id uuid REFERENCES docs, who uuid);
CREATE TABLE marks (id integer, page text REFERENCES pages ("The Code")) PARTITION BY RANGE (id);
INSERT INTO docs SELECT md5(n::text)::uuid, sid(CASE WHEN n <= 4 THEN 'acme/web' ELSE 'globex/lab' END) FROM generate_series(1, 8) n;
INSERT INTO pages SELECT n, 'p' || n, md5(n::text)::uuid FROM generate_series(1, 8) n;
SELECT tenure.protect('docs', 'scope_id', 'ISSUE.READ');
SELECT tenure.protect('pages', 'doc_id', 'ISSUE.READ', 'COMMENT.ADD', via => 'docs', author => 'who');
SELECT tenure.protect('marks', 'page', 'ISSUE.READ', via => 'pages');
ALTER TABLE docs RENAME scope_id TO home;
ALTER TABLE pages RENAME TO sheets;
ALTER TABLE marks RENAME page TO sheet;
CREATE TABLE marks1 PARTITION OF marks DEFAULT;
INSERT INTO marks SELECT n, 'p' || n FROM generate_series(1, 8) n;
GRANT SELECT, INSERT ON sheets, marks, marks1 TO t_app;
CALL become('carol');
SELECT is(seen(t), '1 2 3 4', t || ' is filtered, after renames and with no privilege on the parent') FROM unnest('{sheets,marks,marks1}'::regclass[]) t;
SELECT lives_ok($$INSERT INTO sheets VALUES (9, 'p9', md5('1')::uuid, uid('carol'))$$, 'an author column may hold ids');
SELECT throws_ok($$INSERT INTO sheets VALUES (10, 'p10', md5('1')::uuid, uid('bob'))$$, '42501');
CALL become();
DROP INDEX docs_scope_id_idx;
CALL become('carol');
SELECT is(seen('marks'), '1 2 3 4', 'the list needs no index on the parent');
CALL become();
ALTER TABLE docs DISABLE ROW LEVEL SECURITY;
CALL become('carol');
SELECT throws_ok('TABLE marks', '55000', 'table "docs" is not protected', 'a parent that lost its protection closes its children');

-- Bad input.
CALL become();
CREATE TABLE loose (id integer PRIMARY KEY, issue_id bigint, at date, open_id integer, up integer REFERENCES loose);
CREATE TABLE open (id integer PRIMARY KEY);
ALTER TABLE loose ADD FOREIGN KEY (open_id) REFERENCES open;
ALTER TABLE issues ADD vote_id integer REFERENCES votes;
SELECT throws_ok(format('SELECT tenure.protect(%s)', args), code, message) FROM (VALUES
    ($$'loose', 'issue_id', 'ISSUE.READ', via => 'issues'$$, '22023', 'column "issue_id" of table public.loose has no foreign key to public.issues'),
    ($$'loose', 'open_id', 'ISSUE.READ', via => 'open'$$, '55000', 'table public.open is not protected'),
    ($$'loose', 'up', 'ISSUE.READ', via => 'loose'$$, '23514', 'via would form a cycle: public.loose via public.loose'),
    ($$'issues', 'vote_id', 'ISSUE.READ', via => 'votes'$$, '23514',
     'via would form a cycle: public.issues via public.votes via public.comments via public.issues'),
    ($$'votes', 'comment_id', 'ISSUE.READ', NULL, 'project', via => 'comments'$$, '22023',
     'column "comment_id" refers to rows of public.comments, so it takes no scope_type'),
    ($$'loose', 'id', 'ISSUE.READ', NULL, 'project', author => 'nope'$$, '42704', 'column "nope" of table public.loose does not exist'),
    ($$'loose', 'id', 'ISSUE.READ', NULL, 'project', author => 'at'$$, '22023', 'column "at" of type date cannot name a user'),
    ($$'loose', 'id', 'ISSUE.READ', NULL, 'project', own => 'ISSUE.WRITE'$$, '22023', 'own requires author'),
    ($$'loose', 'id', 'ISSUE.READ', NULL, 'project', locked => NULL$$, '22023', 'locked must not be null'),
    ($$'loose', 'id', 'OTHER.READ', NULL, 'project'$$, '42704', NULL),
    ($$'issues', 'project_id', 'ISSUE.READ', NULL, 'project', on_delete => 'ISSUE.DLEETE'$$, '42704', NULL)) bad (args, code, message);
SELECT throws_ok($$SELECT tenure.unprotect('issues')$$, '55000', 'table public.comments is protected via public.issues');
SELECT throws_ok($$SELECT tenure.has_permission_on_row('ISSUE.READ', 'open', 1)$$, '55000', 'table "open" is not protected');
SELECT throws_ok($$SELECT tenure.has_permission_on_row('PROJECT.LIST', 'issues', 'a guess', 'title')$$, '22023',
    'column "title" of table "issues" is not unique');
ALTER TABLE issues ADD secret text UNIQUE;
SELECT throws_ok($$SELECT tenure.has_permission_on_row('PROJECT.LIST', 'issues', 'a guess', 'secret')$$, '22023',
    'no foreign key refers to column "secret" of table "issues"');
ALTER TABLE loose ADD secret text REFERENCES issues (secret);
SELECT ok(NOT tenure.has_permission_on_row('PROJECT.LIST', 'issues', 'a guess', 'secret'), 'until one does');
SELECT throws_ok($$SELECT tenure.has_permission_on_row('ISSUE.READ', 'issues', 1.5)$$, '22023');
SELECT throws_ok($$SELECT tenure.has_permission_on_row('ISSUE.RAED', 'issues', 99)$$, '42704');

SELECT * FROM finish();
ROLLBACK;
