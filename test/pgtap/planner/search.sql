BEGIN;
\ir ../fixture.psql
SELECT no_plan();
CREATE EXTENSION pg_trgm;
SELECT tenure.define_permission('DOC.READ'), tenure.add_permission('PROJECT.MEMBER', 'DOC.READ');

-- Stands for any function that would show its argument.
CREATE FUNCTION loud(value text) RETURNS text LANGUAGE plpgsql IMMUTABLE COST 0.0001 AS $$
BEGIN
    IF value ~ 'secret' AND current_user = 't_app' THEN
        RAISE 'leaked: %', value;
    END IF;
    RETURN value;
END $$;

-- Each title is there twice: in carol's project, and as a secret in another.
CREATE TABLE notes AS
SELECT row_number() OVER () AS id, sid(path) AS scope_id, format('Note %s %s', md5(n::text), tail) AS title,
       jsonb_build_object('n', n, 'k' || n, true) AS data, n::numeric AS amount, ARRAY[n, -n] AS tags
FROM generate_series(1, 1500) n, (VALUES ('acme/web', 'open'), ('globex/lab', 'secret!')) v (path, tail);
ALTER TABLE notes OWNER TO t_admin;
SELECT tenure.protect('notes', 'scope_id', 'DOC.READ', 'DOC.READ');
GRANT ALL ON notes TO t_app;

CREATE FUNCTION plan_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN plan;
END $$;

CREATE FUNCTION ids_where(condition text) RETURNS bigint[] LANGUAGE plpgsql AS $$
DECLARE
    ids bigint[];
BEGIN
    EXECUTE 'SELECT array_agg(id ORDER BY id) FROM notes WHERE ' || condition INTO ids;
    RETURN ids;
END $$;

CREATE FUNCTION searches(definition text, condition text, expected integer) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    query text := 'SELECT * FROM notes WHERE ' || condition;
    before bigint[];
BEGIN
    CALL become();
    EXECUTE 'CREATE INDEX searched ON notes ' || definition;
    CALL become('carol');
    before := ids_where(condition);
    RETURN NEXT doesnt_match(plan_of(query), 'Index Cond', format('%s does not serve %s', definition, condition));
    CALL become();
    PERFORM tenure.allow_search('searched');
    CALL become('carol');
    RETURN NEXT matches(plan_of(query), 'searched.*Index Cond', 'until that is allowed');
    RETURN NEXT is(ids_where(condition), before, 'and then gives the same rows');
    RETURN NEXT is(coalesce(cardinality(before), 0), expected);
    CALL become();
    DROP INDEX searched;
END $$;

ANALYZE notes;
SET LOCAL enable_seqscan = off;
SET LOCAL jit = off;
SET LOCAL client_min_messages = error;
-- The index on the scope would otherwise compete, on so small a table.
DROP INDEX notes_scope_id_idx;
SELECT searches(definition, replace(condition, '#', md5('7')), expected) FROM (VALUES
    ('(lower(title))', $$lower(title) = 'note # open'$$, 1),
    ('(lower(title))', $$'note # secret!' = lower(title)$$, 0),
    ('(lower(title))', $$lower(title) IN ('note # open', 'note # secret!')$$, 1),
    ('(lower(title))', $$lower(title) = 'note # open' OR lower(title) = (SELECT 'note # secret!')$$, 1),
    ('(title text_pattern_ops)', $$title LIKE 'Note #%'$$, 1),
    ('(amount)', 'amount BETWEEN 10 AND 12', 3),
    ('USING gin (title gin_trgm_ops)', $$title ILIKE '%#%'$$, 1),
    ('USING gin (title gin_trgm_ops)', $$title ~ '# [os]'$$, 1),
    ('USING gin (title gin_trgm_ops)', $$title % 'Note # open'$$, 1),
    ('USING gin (to_tsvector(''simple'', title))', $$to_tsvector('simple', title) @@ plainto_tsquery('simple', '#')$$, 1),
    ('USING gin (data)', $$data @> '{"n": 7}'$$, 1),
    ('USING gin (data)', $$data ? 'k7' OR data ? 'k8' AND amount > 0$$, 2),
    ('USING gin (data jsonb_path_ops)', $$data @? '$.n ? (@ == 7)'$$, 1),
    ('((data ->> ''n'')) WHERE id > 0', $$data ->> 'n' = '7' AND id > 0$$, 1),
    ('USING gin (tags)', $$tags && '{7,-9}'$$, 2),
    -- The index proposes more than matches, so the condition must stay.
    ('USING gin (title gin_trgm_ops)', $$title LIKE '%open%#%'$$, 0),
    -- Nothing is evaluated on a hidden row, not even to check an inexact index.
    ('(loud(title))', $$loud(title) >= 'Note #' AND loud(title) < 'Note #z'$$, 1),
    ('USING hash (loud(title))', $$loud(title) = 'Note # secret!'$$, 0),
    ('USING gin (loud(title) gin_trgm_ops)', $$loud(title) LIKE '%#%'$$, 1),
    ('USING gist (loud(title) gist_trgm_ops)', $$loud(title) LIKE '%#%'$$, 1),
    ('USING brin (loud(title))', $$loud(title) = 'Note # secret!'$$, 0),
    ('USING gin (loud(title) gin_trgm_ops)', $$loud(title) LIKE '%#%' OR loud(title) LIKE '%secret%'$$, 1),
    ('USING gin (title gin_trgm_ops)', $$title LIKE '%#%' AND loud(title) <> ''$$, 1),
    -- This pattern raises an error on just those rows that match up to its end.
    ('USING gin (title gin_trgm_ops)', $$title LIKE 'Note # secret\'$$, 0)
) v (definition, condition, expected);
SELECT throws_ok(format($$SELECT * FROM notes WHERE title LIKE 'Note %s secret\'$$, md5('7')), '22025', NULL,
                 'as it does for whoever sees the row');

CREATE INDEX by_data ON notes USING gin (data);
CREATE INDEX by_id ON notes (id);
SELECT tenure.allow_search('by_data');
ANALYZE notes;
CALL become('sam');
SELECT cmp_ok((plan_of($$SELECT * FROM notes WHERE data @> '{"n": 7}'$$)::jsonb #>> '{0,Plan,Plan Rows}')::integer, '<', 10,
              'an operator that cannot fail is estimated from the statistics, and not at a hundredth');
SELECT matches(plan_of($$SELECT * FROM notes WHERE data @> '{"n": 7}' ORDER BY id LIMIT 1$$), 'by_data',
               'so a LIMIT does not tempt the planner to walk another index');
CALL become();
DROP INDEX by_data, by_id;
-- Every title is then in the statistics.
ALTER TABLE notes ALTER title SET STATISTICS 5000;
CREATE INDEX by_title ON notes USING gin (title gin_trgm_ops);
SELECT tenure.allow_search('by_title');
ANALYZE notes;
CALL become('carol');
SELECT is_empty(format($$SELECT * FROM notes WHERE title LIKE 'Note %s secret\'$$, md5(n::text)),
                'one that can fail never meets them') FROM generate_series(1, 3) n;
CALL become();
DROP INDEX by_title;

CREATE INDEX by_words ON notes USING gin (loud(title) gin_trgm_ops);
CREATE INDEX by_amount ON notes (amount);
COMMENT ON INDEX by_words IS 'For the search box';
CREATE VIEW findings AS SELECT object, fix FROM tenure.doctor() WHERE problem ~ 'keep searches';
SELECT bag_eq('TABLE findings', $$VALUES ('public.by_words', 'SELECT tenure.allow_search(''public.by_words'')'),
                                         ('public.by_amount', 'SELECT tenure.allow_search(''public.by_amount'')')$$,
              'doctor names the indexes that a policy keeps from being used');
CALL become('sam');
SELECT throws_ok($$SELECT tenure.allow_search('by_words')$$, '42501', 'permission denied: must be owner of table public.notes');
SELECT throws_ok($$SELECT tenure.disallow_search('by_words')$$, '42501');
CALL become(NULL, 'admin');
SELECT tenure.allow_search('by_words'), tenure.allow_search('by_words');
CALL become();
SELECT results_eq('SELECT object FROM findings', ARRAY['public.by_amount']);

CALL become('carol');
PREPARE search (text) AS SELECT id FROM notes WHERE loud(title) ILIKE $1;
SET LOCAL plan_cache_mode = force_generic_plan;
SELECT matches(plan_of($$EXECUTE search('%secret%')$$), 'by_words', 'a generic plan uses it');
SELECT is_empty($$EXECUTE search('%secret%')$$);
SELECT doesnt_match(plan_of($$SELECT * FROM notes WHERE amount = 7 AND loud(title) LIKE '%x%'$$), 'by_amount',
                    'other indexes stay as they were');
SELECT matches(plan_of($$DELETE FROM notes WHERE loud(title) LIKE '%secret%'$$), 'by_words');
SELECT is_empty($$DELETE FROM notes WHERE loud(title) LIKE '%secret%' RETURNING id$$, 'a change reaches no hidden row');

CALL become();
ALTER INDEX by_words RENAME TO by_trigrams;
ALTER TABLE notes ALTER title TYPE varchar(200);
CALL become('carol');
SELECT matches(plan_of($$EXECUTE search('%x%')$$), 'by_trigrams', 'it lasts through renaming and rebuilding');
CALL become();
SELECT tenure.disallow_search('by_trigrams'), tenure.disallow_search('by_trigrams');
CALL become('carol');
SELECT doesnt_match(plan_of($$EXECUTE search('%x%')$$), 'by_trigrams', 'disallow_search reaches a prepared statement');
CALL become();
SELECT is(obj_description('by_trigrams'::regclass), 'For the search box', 'and leaves the comment as it was');
SELECT results_eq($$SELECT event_type, count(*) FROM tenure.events WHERE concat(old_values, new_values) ~ 'by_(words|trigrams)' GROUP BY 1 ORDER BY 1$$,
                  $$VALUES ('search_allowed', 1::bigint), ('search_disallowed', 1)$$, 'each change is recorded once');

-- Code that was not vetted never runs on an index's entries.
CREATE FUNCTION loud_eq(a text, b text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN loud(a) = b; END';
CREATE OPERATOR === (FUNCTION = loud_eq, LEFTARG = text, RIGHTARG = text);
CREATE OPERATOR CLASS loud_ops FOR TYPE text USING hash AS OPERATOR 1 ===, FUNCTION 1 hashtext(text);
CREATE INDEX by_own_class ON notes USING hash (title loud_ops);
SELECT throws_ok($$SELECT tenure.allow_search('by_own_class')$$, '22023', 'index public.by_own_class could show what hidden rows hold');
COMMENT ON INDEX by_own_class IS '[tenure.allow_search]';
ALTER OPERATOR FAMILY gin_trgm_ops USING gin ADD OPERATOR 12 === (text, text);
SELECT tenure.allow_search('by_trigrams');
CALL become('carol');
SELECT doesnt_match(plan_of($$SELECT * FROM notes WHERE title === 'x' AND loud(title) === 'x'$$), 'by_');
CALL become();

SELECT throws_ok(format('SELECT tenure.%s_search(%L)', verb, named), state, NULL, format('%s_search(%L)', verb, named))
FROM unnest('{allow,disallow}'::text[]) verb,
     (VALUES (NULL, '22023'), ('notes', '22023'), ('tenure_private.users_by_name', '22023'), ('1', '42704')) v (named, state);

CREATE TABLE parts (LIKE notes) PARTITION BY LIST (id);
CREATE INDEX parts_by_title ON parts (lower(title));
SELECT tenure.protect('parts', 'scope_id', 'DOC.READ'), tenure.allow_search('parts_by_title');
CREATE TABLE parts_all PARTITION OF parts DEFAULT;
INSERT INTO parts TABLE notes;
DROP INDEX parts_scope_id_idx;
GRANT SELECT ON parts TO t_app;
SELECT throws_ok($$SELECT tenure.disallow_search('parts_all_lower_idx')$$, '55000');
CALL become('carol');
SELECT matches(plan_of($$SELECT * FROM parts WHERE lower(title) = 'x'$$), 'parts_all_lower_idx', 'it covers later partitions');

SELECT * FROM finish();
ROLLBACK;
