BEGIN;
SELECT no_plan();

SELECT is('{"ram": 1.50, "cpu": 2e1, "x": -0}'::tenure.limits::text, '{"x": 0, "cpu": 20, "ram": 1.5}', 'one printed form');
SELECT is('{"a": 0.1}'::tenure.limits + '{"a": 0.2, "b": 1}', '{"a": 0.3, "b": 1}', 'addition is exact');
SELECT is('{"a": 99999999999999999999.5}'::tenure.limits + '{"a": 0.5}', '{"a": 1e20}', 'also past 64 bits');
SELECT is('{"a": 3, "b": 1}'::tenure.limits - '{"a": 3}', '{"a": 0, "b": 1}', 'subtraction');
SELECT throws_ok($$SELECT '{"a": 1}'::tenure.limits - '{"b": 1}'$$, '22023',
    'subtracting limits would make component "b" negative');
SELECT is('{"a": 1.5}'::tenure.limits -> 'a', 1.5, 'a component');
SELECT is('{"a": 1.5}'::tenure.limits -> 'A', NULL, 'a missing one');
SELECT isnt('{"a": 0}'::tenure.limits, '{}', 'a cap of zero is not the lack of one');
SELECT is(a::tenure.limits <@ b::tenure.limits, fits, format('%s <@ %s', a, b))
FROM (VALUES ('{"a": 1}', '{"a": 1}', true), ('{"a": 1.01}', '{"a": 1}', false), ('{"b": 9}', '{"a": 1}', true),
             ('{}', '{"a": 0}', true), ('{"a": 1, "b": 3}', '{"a": 2, "b": 2}', false)) v (a, b, fits);

CREATE TEMP TABLE samples AS
SELECT l::tenure.limits FROM unnest(ARRAY['{"a": 1}', '{"a": 1.0}', NULL, '{"b": 0.5}']) l;
SELECT is(sum(l), '{"a": 2, "b": 0.5}', 'sum skips NULL') FROM samples;
SELECT is(tenure.sum(l), NULL, 'and is NULL over nothing') FROM samples WHERE false;
SELECT is(count(DISTINCT l), 2::bigint, 'limits can be sorted') FROM samples;
SET LOCAL enable_sort = off;
SELECT is(count(*), 3::bigint, 'and hashed') FROM (SELECT l FROM samples GROUP BY l) g;
SELECT is('{"a": 1.0}'::jsonb::tenure.limits::jsonb::text, '{"a": 1}', 'the casts from and to jsonb');
SELECT is(to_jsonb(ROW('{"a": 1}'::tenure.limits)), '{"f1": {"a": 1}}', 'a row in JSON holds an object');

SELECT throws_ok(format('SELECT %L%s::tenure.limits', input, route), code, message, format('%s%s', left(input, 30), route))
FROM (VALUES
    ('{"a": -1}', '22P02', 'invalid limits: component "a" is negative'),
    ('{"a": "1"}', '22P02', 'invalid limits: component "a" is not a number'),
    ('{"a": null}', '22P02', 'invalid limits: component "a" is not a number'),
    ('{"a": true}', '22P02', 'invalid limits: component "a" is not a number'),
    ('{"a": {"b": 1}}', '22P02', 'invalid limits: component "a" is nested'),
    ('{"a": [1]}', '22P02', 'invalid limits: component "a" is nested'),
    ('{"": 1}', '22P02', 'invalid limits: component "" has an empty name'),
    ('[]', '22P02', 'invalid limits: not a JSON object'),
    ('1', '22P02', 'invalid limits: not a JSON object'),
    ('null', '22P02', 'invalid limits: not a JSON object'),
    ('{"a": NaN}', '22P02', NULL), ('{"a": 1} x', '22P02', NULL), ('', '22P02', NULL),
    ('{"a": 1e100}', '54000', NULL), ('{"a": 1e-101}', '54000', NULL),
    (format('{"%s": 1}', repeat('x', 501)), '54000', NULL),
    ((SELECT json_object_agg(n, n)::text FROM generate_series(1, 1001) n), '54000',
     'limits cannot have more than 1000 components')) v (input, code, message),
    unnest(ARRAY['', '::jsonb']) route;
SELECT throws_ok($$SELECT '{"a": 1, "\u0061": 1}'::tenure.limits$$, '22P02', 'invalid limits: component "a" is repeated');
SELECT is(json_object_agg(n, n)::text::tenure.limits -> '1000', 1000.0, '1000 components fit') FROM generate_series(1, 1000) n;

SELECT is('OK'::tenure.lifecycle_state::text, 'ok', 'a state ignores case');
SELECT throws_ok($$SELECT 'done'::tenure.lifecycle_state$$, '22P02', 'invalid lifecycle state "done"');
SELECT is(string_agg(s::text, ' ' ORDER BY s), 'creating ok terminated erred', 'states sort in their own order')
FROM unnest('{erred,ok,terminated,creating}'::tenure.lifecycle_state[]) s;

SELECT * FROM finish();
ROLLBACK;
