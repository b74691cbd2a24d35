BEGIN;
\ir ../fixture.psql
\ir tracker.psql
SELECT no_plan();

CREATE FUNCTION row_scopes() RETURNS text LANGUAGE sql SECURITY DEFINER
RETURN (SELECT coalesce(string_agg(format('%s in %s', s.name, p.name), ', ' ORDER BY s.name), '')
        FROM tenure_private.scopes s JOIN tenure_private.scopes p ON p.id = s.parent_id WHERE s.kind = 'row');

SELECT is(row_scopes(), '', 'a row that was never shared has no scope');
CALL become('bob', 'jwt');
SELECT tenure.add_user(tenure.row_scope('issues', 1), 'carol', 'Editor');
CALL become('bob');
SELECT tenure.add_user(tenure.row_scope('issues', 1), 'nora', 'Guest'), tenure.add_user(tenure.row_scope('issues', '2'), 'hank', 'Editor');
SELECT is(row_scopes(), 'issue 1 in Web, issue 2 in Web', 'it is made on first use');
SELECT throws_ok(format('SELECT tenure.row_scope(%L, %L)', 'issues', k), '42704', format('row "%s" of table "issues" does not exist', k))
FROM unnest('{4,99,x}'::text[]) k;
SELECT throws_ok($$SELECT tenure.row_scope('comments', 11)$$, '55000', 'the rows of public.comments cannot be shared');
SELECT throws_ok($$SELECT tenure.row_scope('issues', NULL)$$, '22023');

CALL become('nora', 'jwt');
SELECT is(ARRAY[seen('issues'), seen('comments'), seen('votes')], '{1,11 12,111}', 'a guest reads the row, and those that refer to it');
SELECT lives_ok('INSERT INTO comments VALUES (13, 1, 7)', 'and comments there');
SELECT throws_ok('INSERT INTO comments VALUES (23, 2, 7)', '42501', NULL, 'only');
SELECT is_empty($$UPDATE issues SET title = 'x' RETURNING id$$, 'but does not write');
SELECT throws_ok(format($$SELECT tenure.add_user(tenure.row_scope('issues', 1), %L, 'Guest')$$, uid('bob')), '42501', NULL, 'nor share');
CALL become('hank', 'jwt');
SELECT is(seen('issues'), '2 4', 'shared rows add to one''s own');
SELECT isnt_empty($$UPDATE issues SET title = 'x', project_id = 7 WHERE id = 2 RETURNING id$$, 'an editor writes');
SELECT throws_like('UPDATE issues SET project_id = 8 WHERE id = 2', '%moving a row requires%', 'but cannot take the row home');
SELECT throws_ok('UPDATE issues SET id = 20 WHERE id = 2', '42501');

CALL become('gina');
SELECT throws_ok($$SELECT tenure.set_external_key(tenure.create_scope(scope_type => 'issue', name => 'Mine', parent => 'globex/lab'), 3)$$,
    '55000', 'the keys of scopes of type issue are those of the rows of public.issues', 'no other scope gets a row''s key');
CALL become('gina', 'admin');
SELECT throws_ok($$INSERT INTO tenure.scopes (scope_type, name, parent_id, external_key)
                   VALUES ('issue', 'Mine', tenure.scope_by_key('project', 8), '3')$$,
    '55000', 'the keys of scopes of type issue are those of the rows of public.issues', 'nor is made with one');

-- The scope follows its row.
CALL become('alice');
UPDATE issues SET project_id = 9 WHERE id = 1;
UPDATE issues SET id = 20 WHERE id = 2;
SELECT is(row_scopes(), 'issue 1 in Data, issue 20 in Web', 'through a move and a new key');
CALL become('hank');
SELECT is(seen('comments'), '21 41', 'with its team');
CALL become('bob');
SELECT is(seen('comments'), '21', 'the old project loses the row');
DELETE FROM issues WHERE id = 20;
INSERT INTO issues VALUES (20, 7);
CALL become('hank');
SELECT is(ARRAY[row_scopes(), seen('issues')], '{issue 1 in Data,4}', 'a new row does not inherit the team of a deleted one');
CALL become();
SELECT throws_ok(format($$SELECT tenure.move_scope(%L, 'acme/web')$$, tenure.row_scope('issues', 1)), '55000', NULL, 'nothing else moves the scope');
SELECT throws_ok(format($$SELECT tenure.set_external_key(%L, 4)$$, tenure.row_scope('issues', 1)), '55000', NULL, 'or points it at another row');
CREATE POLICY live ON issues AS RESTRICTIVE USING (id <> 20);
CALL become('bob');
SELECT throws_ok($$SELECT tenure.row_scope('issues', 20)$$, '42704', NULL, 'row_scope obeys the table''s other policies');

-- Shared rows below others.
CALL become(NULL, 'admin');
DROP POLICY live ON issues;
SELECT tenure.protect('votes', 'comment_id', 'ISSUE.READ', 'COMMENT.ADD', via => 'comments', share_as => 'vote');
SELECT tenure.create_role('Voter', 'vote'), tenure.add_permission('Voter', 'ISSUE.READ');
SELECT tenure.add_user(tenure.row_scope('votes', 411), 'nora', 'Voter');
SELECT is(row_scopes(), 'issue 1 in Data, issue 4 in Lab, vote 411 in issue 4', 'a row''s scope lies in that of the shared row above it');
UPDATE comments SET issue_id = 1 WHERE id = 41;
SELECT is(row_scopes(), 'issue 1 in Data, issue 4 in Lab, vote 411 in issue 1', 'and follows the moves of the rows between');
SELECT tenure.protect('issues', 'project_id', 'ISSUE.READ', 'ISSUE.WRITE', 'project');
UPDATE issues SET project_id = 7 WHERE id = 1;
SELECT is(row_scopes(), 'issue 1 in Data, issue 4 in Lab, vote 411 in Web', 'also when none above is shared');
CALL become('nora');
SELECT is(ARRAY[seen('issues'), seen('votes')], '{"",411}', 'without share_as, a row''s team counts no longer');
CALL become(NULL, 'admin');
SELECT tenure.protect('issues', 'project_id', 'ISSUE.READ', 'ISSUE.WRITE', 'project', share_as => 'issue');
SELECT is(row_scopes(), 'issue 1 in Web, issue 4 in Lab, vote 411 in issue 1', 'protect catches up with what happened meanwhile');
TRUNCATE issues CASCADE;
SELECT is(row_scopes(), '', 'TRUNCATE erases them all');

-- Partitions, added later by a role with no access.
CALL become();
CREATE TABLE files (name text PRIMARY KEY, scope_id uuid, id integer) PARTITION BY RANGE (name);
ALTER TABLE files OWNER TO t_none;
GRANT CREATE ON SCHEMA public TO t_none;
SELECT tenure.protect('files', 'scope_id', 'ISSUE.READ', 'ISSUE.WRITE', share_as => 'file');
SET ROLE t_none;
CREATE TABLE files_rest PARTITION OF files DEFAULT;
GRANT SELECT, DELETE ON files, files_rest TO t_app;
RESET ROLE;
INSERT INTO files VALUES ('a/b', sid('acme/web'), 1), ('c', sid('acme/web'), 2);
SELECT tenure.create_role('Reader', 'file'), tenure.add_permission('Reader', 'ISSUE.READ');
SELECT tenure.add_user(tenure.row_scope('files', 'a/b'), 'nora', 'Reader');
CALL become('nora');
SELECT is(ARRAY[seen('files'), seen('files_rest')], '{1,1}', 'a partition shares as its table does');
CALL become('bob');
DELETE FROM files_rest;
SELECT is(row_scopes(), '', 'and is followed');

-- Bad input.
CALL become();
CREATE TABLE keyless (project_id integer);
CREATE TABLE things (id integer PRIMARY KEY, project_id integer);
ALTER TABLE things OWNER TO t_app;
SELECT tenure.define_scope_type('room', '{customer}');
SELECT throws_ok(format($$SELECT tenure.protect(%L, 'project_id', 'ISSUE.READ', NULL, 'project', share_as => %L)$$, t, type), code, message)
FROM (VALUES ('keyless', 'keyless', '22023', 'table public.keyless has no primary key of one column'),
             ('things', 'nope', '42704', 'scope type "nope" does not exist'),
             ('things', 'room', '23514', 'a scope of type room cannot be placed in one of type project'),
             ('things', 'resource', '22023', 'scope type resource is in use for other scopes than the rows of public.things'),
             ('things', 'issue', '22023', 'scope type issue is in use for other scopes than the rows of public.things')
     ) bad (t, type, code, message);
CALL become('sam');
SELECT throws_ok($$SELECT tenure.protect('things', 'project_id', 'ISSUE.READ', NULL, 'project', share_as => 'thing')$$, '42501',
    'permission denied: only the admin level may set up the sharing of rows');
CREATE TRIGGER tenure_protected BEFORE TRUNCATE ON things
EXECUTE FUNCTION tenure.refuse_change('read=ISSUE.READ', 'scope_column=project_id', 'scope_type=project', 'share_as=issue');
SELECT throws_ok($$SELECT tenure.row_scope('things', 1)$$, '55000', NULL, 'a table cannot claim another''s scope type');

SELECT * FROM finish();
ROLLBACK;
