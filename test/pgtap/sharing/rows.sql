BEGIN;
\ir ../fixture.psql
\ir ../protect/tracker.psql
SELECT no_plan();

-- Past the first few keys, a check turns from single lookups to its list.
INSERT INTO issues SELECT n, 9 FROM generate_series(100, 299) n;
SELECT tenure.add_public(tenure.row_scope('issues', n), 'Guest') FROM unnest('{1,299}'::integer[]) n;
SELECT tenure.add_members(tenure.row_scope('issues', n), 'globex/lab', 'Guest') FROM unnest('{2,298}'::integer[]) n;
SELECT throws_ok($$SELECT tenure.set_private(tenure.row_scope('issues', 1))$$, '23514', NULL, 'a single row cannot be private');

CALL become(NULL, 'jwt');
SELECT is(ARRAY[seen('issues'), seen('comments')], '{1 299, 11 12}', 'a public row is read anonymously, with its children');
CALL become('hank');
SELECT is(ARRAY[seen('issues'), seen('comments')], '{1 2 298 299 4, 11 12 21 41}', 'a row is shared with a team');
SELECT tenure.limit_access(within => sid('acme/web'));
SELECT is(ARRAY[seen('issues'), seen('comments')], '{1 2, 11 12 21}', 'a limit to a scope binds shared rows');
SELECT tenure.limit_access('{COMMENT.ADD}');
SELECT is(ARRAY[seen('issues'), seen('comments')], '{"",""}', 'and so does a limit to a permission');

SELECT * FROM finish();
ROLLBACK;
