BEGIN;
\ir ../sharing/docs.psql
SELECT no_plan();

CREATE FUNCTION may(who text, path text) RETURNS text LANGUAGE sql
RETURN (SELECT coalesce(string_agg(p::text, ' ' ORDER BY p::text), '') FROM get_permissions(uid(who), sid(path)) p WHERE p ~ 'DOC.*');

SELECT define_permission('DOC.PURGE'), create_role('Editor', 'project', '{DOC.EDIT}', 'acme'),
       create_role('Careful', 'project', '{}', 'acme'), create_role('Lead', 'project', '{}', 'acme'),
       create_role('Theirs', 'project', '{*}', 'globex');
SELECT add_rule('Careful', 'DOC.PURGE', 'deny'), add_user('acme/web', 'nora', 'Lead');
SELECT refused('bob', $$SELECT include_role('Editor', 'Reader')$$, '42501', 'including is editing');
SELECT passes('alice@jwt', $$SELECT include_role('Editor', 'Reader'), include_role('Lead', 'Careful'),
                                    include_role('Lead', 'Editor'), include_role('Lead', 'editor')$$, 'an owner composes, repeatably');
SELECT is(may('nora', 'acme/web'), 'DOC.EDIT DOC.READ', 'included roles count, and what they include');
SELECT is(why('nora', 'DOC.READ', 'acme/web'), 'grant: Lead on acme/web; which includes Reader; rule DOC.READ allows it', 'as is explained');
SELECT add_rule('Reader', 'DOC.*', 'allow');
SELECT is(may('nora', 'acme/web'), 'DOC.EDIT DOC.READ', 'the first match decides');
SELECT is(answer('alice', $$SELECT exclude_role('Lead', 'Careful') FROM generate_series(1, 2)$$), 'false true', 'one is excluded');
SELECT is(may('nora', 'acme/web'), 'DOC.EDIT DOC.PURGE DOC.READ', 'an edit of an included role reached those above it');
SELECT remove_permission('Lead', 'DOC.PURGE');
SELECT is(ARRAY[may('nora', 'acme/web'), rules('Lead')], '{DOC.EDIT DOC.READ, 1:deny DOC.PURGE}', 'remove_permission overrules an included role');
SELECT is((SELECT count(*) FROM doctor() WHERE object LIKE 'role Lead%'), 0::bigint, 'and doctor does not call that rule idle');
SELECT is((SELECT e.new_values FROM last_event('role_inclusions_changed') e),
          jsonb_build_object('included_ids', ARRAY[rid('Editor')]), 'the event has the list');

SELECT refused('system', 'SELECT ' || call, code, call) FROM (VALUES
    ($$include_role('Editor', 'Lead')$$, '23514 itself'), ($$include_role('Lead', 'Lead')$$, '23514 itself'),
    ($$include_role('Lead', 'Theirs')$$, '42704'), ($$include_role('Lead', rid('Theirs'))$$, '23514'),
    ($$include_role('Reader', rid('Editor'))$$, '23514'), ($$include_role('Lead', NULL)$$, '22023'),
    ($$exclude_role('Lead', 'Nope')$$, '42704'), ($$delete_role('Editor')$$, '55000'),
    ($$add_role_type('Lead', 'nope')$$, '42704'), ($$add_role_type('Lead', NULL)$$, '22023'),
    ($$remove_role_type('Lead', 'project')$$, '23514'), ($$add_user('acme/web/plans', 'pete', 'Lead')$$, '23514')) t (call, code);
SELECT refused('alice@jwt', $$SELECT include_role('Lead', rid('Theirs'))$$, '42704', 'a hidden role is unknown');

SELECT passes('alice', $$SELECT add_role_type('Editor', 'Folder'), add_role_type('Editor', 'folder'),
                                add_user('acme/web/plans', 'pete', 'Editor')$$, 'a role gains a type');
SELECT is(ARRAY[may('pete', 'acme/web/plans/old'), may('pete', 'acme/web')], '{DOC.EDIT DOC.PURGE DOC.READ, ""}', 'and is granted there');
SELECT create_role('Editor', 'account', available_in => 'acme') AS namesake \gset
SELECT lives_ok($$SELECT add_user('acme/web/plans/old', 'olga', 'Editor')$$, 'its name finds it among namesakes');
SELECT delete_role(:'namesake');
SELECT refused('alice', $$SELECT create_role('Editor', 'folder', available_in => 'acme')$$, '23505', 'its name is then taken for that type');
SELECT refused('alice', $$SELECT remove_role_type('Editor', 'folder')$$, '55000', 'a type that is in use stays');
SELECT create_role('Reader', 'folder');
SELECT refused('system', format('SELECT add_role_type(id::text, %L) FROM roles WHERE name = %L AND scope_type = %L', 'folder', 'Reader', 'project'),
               '23505', 'nor can a type be added that a namesake has');
SELECT include_role('Careful', 'Reader (folder)');

-- Files
SELECT is(export_roles('yaml', 'Editor', available_in => 'acme'), $$- role: Editor
  description: ""
  scope: project
  other_scopes:
  - folder
  is_active: true
  includes:
  - Reader
  permissions:
  - DOC.EDIT
$$, 'a file carries both');
SELECT export_roles('yaml', available_in => 'acme') AS file \gset
SELECT is(answer('gina', format('SELECT change FROM import_roles(%L::text, %L, available_in => %L)', :'file', 'yaml', 'globex')),
          'created created created', 'another customer loads it');
SELECT delete_role('Theirs');
SELECT is(export_roles('yaml', available_in => 'globex'), :'file', 'to the same effect');
SELECT is(answer('alice', format('SELECT DISTINCT change FROM import_roles(%L::text, %L, available_in => %L)', :'file', 'yaml', 'acme')),
          'unchanged', 'loading it again changes nothing');
SELECT is(answer('gina', $q$SELECT change FROM import_roles('[{role: Editor, scope: project, includes: [Lead]}, {role: Lead, scope: project}]'::text,
                                                            'yaml', available_in => 'globex')$q$), 'updated updated', 'a file can turn an inclusion round');
SELECT refused('gina', format($$SELECT import_roles(%L::text, 'yaml', available_in => 'globex')$$, file), code, file) FROM (VALUES
    ('[{role: A, scope: project, includes: [B]}, {role: B, scope: project, includes: [A]}]', '23514 line 1'),
    ('[{role: A, scope: project, includes: [Nope]}]', '42704 line 1'), ('[{role: A, scope: project, other_scopes: [nope]}]', '42704'),
    ('[{role: A, scope: project, includes: [{a: b}]}]', '22P02')) t (file, code);
SELECT alike(export_roles('csv', 'Lead', available_in => 'acme'), '%DOC.PURGE,deny%DOC.EDIT,allow%DOC.READ,allow%', 'a csv file gets the included rules');

SELECT create_role('r' || n, 'call') FROM generate_series(0, 101) n;
SELECT include_role('r1', 'r' || n) FROM generate_series(2, 101) n;
SELECT refused('system', $$SELECT include_role('r2', 'r0')$$, '54000', 'a role includes at most 100, at any depth');

-- A role that leaves its customer keeps what it meant, and the customer loses its say.
SELECT create_role('No docs', 'project', '{}', 'acme'), add_rule('No docs', 'DOC.*', 'deny'), create_project_role('acme/data', 'Muted');
SELECT include_role('Muted', 'No docs'), add_user('acme/data', 'quinn', project_role => 'Muted');
SELECT is(may('quinn', 'acme/data'), '', 'a project role narrows by what it includes');
SELECT move_project('acme/data', 'globex', true);
SELECT delete_role('No docs');
SELECT is(ARRAY[may('quinn', 'globex/data'), rules('Muted')], '{"", 1:deny DOC.*}', 'after a move it has those rules itself');

SELECT * FROM finish();
ROLLBACK;
