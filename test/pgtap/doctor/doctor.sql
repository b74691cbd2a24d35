BEGIN;
\ir ../fixture.psql
SELECT no_plan();

SET LOCAL client_min_messages = error;
CREATE TEMP VIEW findings AS SELECT severity, object, problem FROM tenure.doctor();
CREATE FUNCTION finds(change text, expected text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    seen text;
BEGIN
    BEGIN
        EXECUTE change;
        SELECT string_agg(format('%s %s: %s', severity, object, problem), '; ') INTO seen FROM findings;
        RAISE SQLSTATE 'UNDO0';
    EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
        RETURN is(seen, expected, change);
    END;
END $$;

CREATE TABLE docs (id integer, "Scope" uuid);
CREATE INDEX by_scope ON docs ("Scope");
CREATE POLICY own ON docs USING (id > 0 AND tenure.has_permission(tenure.current_user_id(), 'PROJECT.LIST', "Scope"));
ALTER TABLE docs ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
CREATE VIEW harmless WITH (security_invoker = on) AS TABLE docs;
CREATE TABLE unrelated (id integer);
CREATE POLICY other ON unrelated USING (id > 0);
SELECT is_empty('TABLE findings', 'a sound database has no findings');

SELECT finds('ALTER TABLE docs DISABLE ROW LEVEL SECURITY', 'error public.docs: row-level security is off');
SELECT finds('ALTER TABLE docs NO FORCE ROW LEVEL SECURITY',
    'warning public.docs: row-level security is not forced on the owner');
SELECT finds('DROP INDEX by_scope; CREATE INDEX ON docs (id, "Scope")', 'warning public.docs: no index starts with "Scope"');
SELECT finds($$CREATE POLICY k ON docs USING (tenure.has_permission_on_key('PROJECT.LIST', 'project', id))$$,
    'warning public.docs: no index starts with id');
SELECT finds('CREATE VIEW v AS TABLE docs', 'error public.v: reads public.docs with its owner''s rights');
SELECT finds('CREATE VIEW v AS TABLE docs; ALTER VIEW v OWNER TO t_app',
    'warning public.v: reads public.docs with its owner''s rights');
SELECT finds('CREATE MATERIALIZED VIEW v AS TABLE docs', 'error public.v: keeps a copy of public.docs that no policy filters');
SELECT finds('CREATE MATERIALIZED VIEW v AS TABLE harmless',
    'error public.v: keeps a copy of public.docs that no policy filters');
SELECT finds('CREATE TABLE kid () INHERITS (docs); CREATE INDEX ON kid ("Scope")',
    'error public.kid: holds rows of public.docs without its policies');
SELECT finds('CREATE TABLE above (id integer); ALTER TABLE docs INHERIT above',
    'error public.above: shows rows of public.docs without its policies');
SELECT finds($$SELECT tenure.protect('docs', 'Scope', 'PROJECT.LIST'); CREATE POLICY open ON docs USING (true)$$,
    'warning public.docs: policy open lets rows through with no check; '
    'warning public.docs: policy own lets more rows through than protect does');
SELECT finds('CREATE POLICY open ON docs FOR SELECT USING (id = 1)', 'warning public.docs: policy open lets rows through with no check');
SELECT finds('GRANT ALL ON docs TO t_jwt, t_app',
    'error public.docs: t_jwt may TRUNCATE it, which no policy binds; warning public.docs: t_app may TRUNCATE it, which no policy binds');
SELECT finds('ALTER TABLE docs OWNER TO t_none; GRANT t_none TO t_login',
    'error public.docs: t_login has the login level and can act as its owner, who can switch the policies off');
SELECT finds($$CREATE POLICY k ON docs AS RESTRICTIVE WITH CHECK (tenure.has_permission_on_key('Doc.Write', 'shelf', id))$$,
    'error public.docs: a policy checks DOC.WRITE, which is not registered; '
    'error public.docs: a policy names the scope type shelf, which does not exist');

SELECT finds('ALTER ROLE t_app BYPASSRLS', 'error database role t_app: has BYPASSRLS, so no policy binds it');
SELECT finds('ALTER ROLE t_none BYPASSRLS', NULL);
SELECT finds('ALTER ROLE t_none BYPASSRLS; GRANT SELECT ON docs TO t_none',
    'error database role t_none: has BYPASSRLS, so no policy binds it');
SELECT finds('GRANT pg_read_all_data TO t_none', 'warning database role t_none: can read the private tables, and is no backup role');
SELECT finds('GRANT SELECT (email) ON tenure_private.users TO t_none',
    'warning database role t_none: can read the private tables, and is no backup role');
SELECT finds('GRANT pg_read_all_data TO t_none; ALTER ROLE t_none BYPASSRLS', NULL);
SELECT finds('GRANT SELECT ON docs TO t_admin', 'warning database role t_admin: has the admin level and reads protected tables: '
    'until it names a user it is System, and sees every row');
SELECT finds('GRANT t_admin TO t_jwt',
    'error database role t_jwt: has the jwt level but can act as t_admin, which has the admin level');
SELECT finds('ALTER ROLE t_login NOINHERIT; GRANT t_none TO t_login; GRANT t_app TO t_none',
    'error database role t_login: has the login level but can act as t_app, which has the application level');
SELECT finds('ALTER ROLE t_none SUPERUSER; GRANT t_none TO t_app',
    'error database role t_app: has the application level but can act as t_none, which is a superuser');
SELECT finds('GRANT pg_write_all_data TO t_jwt',
    'error database role t_jwt: has the jwt level but can act as pg_write_all_data, which reaches the private tables');
SELECT finds('GRANT t_jwt TO t_admin, t_none', NULL);
SELECT finds('ALTER ROLE t_jwt CREATEROLE', CASE WHEN current_setting('server_version_num')::integer < 160000
    THEN 'error database role t_jwt: has the jwt level but CREATEROLE, so it can join any other' END);
SELECT finds('GRANT EXECUTE ON FUNCTION tenure_private.level_login TO PUBLIC',
    'error PUBLIC: every database role has the login level');

SELECT finds($$SELECT tenure.set_user_active('bob', false)$$, 'warning project acme/web: has no active PROJECT.ADMIN');
SELECT finds($$SELECT tenure.create_customer('Unit', 'acme'), tenure.set_user_active('gina', false)$$,
    'warning customer globex: has no active CUSTOMER.OWNER');
SELECT finds($$SELECT tenure.define_permission('BOOKS.AUDIT', inherits => false), tenure.create_role('Auditor', 'offering', '{BOOKS.AUDIT}')$$,
    'warning role Auditor: only staff can grant it: no role that adds members there allows BOOKS.AUDIT');
SELECT finds($$SELECT tenure.define_permission('BOOKS.AUDIT'), tenure.create_role('Auditor', 'offering', '{BOOKS.AUDIT}')$$, NULL);
SELECT finds($$SELECT tenure.delete_project('acme/web')$$, NULL);

SELECT tenure.create_role('Mine', 'project', available_in => 'acme');
SELECT tenure.add_rule('Mine', 'PROJECT.DELETE', 'deny'), tenure.add_rule('Mine', 'PROJECT.*', 'allow');
SELECT finds($$SELECT tenure.add_rule('Mine', 'PROJECT.LIST', 'deny')$$,
    'warning role Mine of acme: rule PROJECT.LIST has no effect: earlier rules decide all that it matches');
SELECT finds($$SELECT tenure.add_rule('Mine', 'NOPE.*', 'allow')$$,
    'warning role Mine of acme: rule NOPE.* has no effect: it matches no permission');
SELECT finds($$SELECT tenure.add_rule('Mine', '*', 'deny')$$,
    'info role Mine of acme: rule * has no effect: no later rule allows what it denies');
SELECT tenure.create_project_role('acme/web', 'Narrow') AS narrow \gset
SELECT finds(format($$SELECT tenure.add_rule(%L, 'PROJECT.LIST', 'allow')$$, :'narrow'),
    'info role Narrow of acme/web: rule PROJECT.LIST has no effect: a project role only narrows');
SELECT finds(format($$SELECT tenure.add_rule(%1$L, 'PROJECT.LIST', 'allow'), tenure.add_rule(%1$L, '*', 'deny')$$, :'narrow'), NULL);

SELECT finds('ALTER TABLE tenure_private.scopes DISABLE TRIGGER a_guard_update',
    'error tenure_private.scopes: was altered: it has gained trigger a_guard_update (disabled); '
    'error tenure_private.scopes: was altered: it has lost trigger a_guard_update (enabled)');
SELECT finds('DROP INDEX tenure_private.users_by_email', 'error tenure_private.users: was altered: it has lost index users_by_email');
SELECT finds('ALTER TABLE tenure_private.logins ADD note text', 'error tenure_private.logins: was altered: it has gained column note text');
SELECT finds('GRANT SELECT ON tenure_private.grants TO t_app',
    'warning tenure_private.grants: was altered: it has gained privilege for t_app');
SELECT finds('ALTER SEQUENCE tenure_private.events_id_seq RESTART',
    'error tenure_private.events_id_seq: is behind its table, so changes will fail');
SELECT finds('ALTER EVENT TRIGGER tenure_protect_new_partitions DISABLE',
    'warning event trigger tenure_protect_new_partitions: is disabled, so new partitions stay unprotected');

SELECT finds($$INSERT INTO tenure_private.events (id, created, event_type, initiated_by) VALUES (0, '2020-01-01', 'x', 'System')$$,
    'warning maintenance: is overdue: it has never run');
SELECT finds('SELECT tenure.run_maintenance()', NULL);
SELECT finds($$SELECT tenure.run_maintenance(); UPDATE tenure_private.maintenance_runs SET last_run = '2020-01-01 12:00Z'$$,
    'warning maintenance: is overdue: it last ran on 2020-01-01');

ALTER TABLE docs DISABLE ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY;
DROP INDEX by_scope;
CREATE VIEW v AS TABLE docs;
ALTER ROLE t_app BYPASSRLS;
SELECT fix FROM tenure.doctor() \gexec
SELECT is_empty('TABLE findings', 'the fixes that are SQL can be run as they are');

CALL become('sam', 'jwt');
SELECT throws_ok('SELECT tenure.doctor()', '42501', NULL, 'refused at the jwt level');
CALL become('sam', 'login');
SELECT throws_ok('SELECT tenure.doctor()', '42501', NULL, 'and at the login level');

SELECT * FROM finish();
ROLLBACK;
