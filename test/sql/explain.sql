-- Every step of explain_permission, as a person sees it.
CREATE EXTENSION pg_tenure;
SET timezone = 'UTC';
SET datestyle = 'ISO';
\set SHOW_CONTEXT never
DO $$ BEGIN
    PERFORM tenure.create_user(n, is_staff => n = 'sam') FROM unnest('{ann,bob,cat,dan,eve,fay,gus,sam}'::text[]) n;
    PERFORM tenure.create_customer('Acme'), tenure.create_customer('Globex');
    PERFORM tenure.create_offering('globex', 'Cloud'), tenure.create_project('acme', 'Web', 'ann');
    PERFORM tenure.create_resource('acme/web', 'vm', 'globex/cloud');
    PERFORM tenure.add_user('acme/web', 'bob', 'PROJECT.CONTRIBUTOR'), tenure.add_user('acme/web', 'cat');
    PERFORM tenure.create_project_role('acme/web', 'Careful');
    PERFORM tenure.add_rule('Careful', '*.TERMINATE', 'deny');
    PERFORM tenure.create_account('acme', 'Ops'), tenure.create_account('acme', 'Guests', 'CUSTOMER.SUPPORT');
    PERFORM tenure.add_account('acme/web', 'acme/ops', project_role => 'Careful'), tenure.add_user('acme/ops', 'dan');
    PERFORM tenure.add_user('acme/guests', 'eve'), tenure.add_user('acme/web', 'eve');
    PERFORM tenure.set_user_active('fay', false);
    UPDATE tenure_private.grants SET expiration_time = '2020-01-01' WHERE holder_id = 'cat'::tenure.user_ref;
END $$;

SELECT * FROM tenure.explain_permission('dan', 'RESOURCE.LIST', 'acme/web/vm');
SELECT * FROM tenure.explain_permission('ann', 'PROJECT.DELETE', 'acme/web');
SELECT * FROM tenure.explain_permission('sam', 'PROJECT.DELETE', 'acme/web');
SELECT * FROM tenure.explain_permission('ann', 'PROJECT.SET_QUOTA', 'acme/web');
SELECT * FROM tenure.explain_permission('ann', 'RESOURCE.SET_STATE', 'acme/web/vm');
SELECT * FROM tenure.explain_permission('bob', 'PROJECT.UPDATE', 'acme/web');
SELECT who, e.* FROM unnest('{bob,cat,dan,eve,fay,gus}'::text[]) who,
    tenure.explain_permission(who, 'RESOURCE.TERMINATE', 'acme/web/vm') e;
SELECT * FROM tenure.explain_permission(gen_random_uuid(), 'PROJECT.LIST', 'acme');
SELECT * FROM tenure.explain_permission('sam', 'PROJECT.LIST', gen_random_uuid());
SELECT * FROM tenure.explain_permission('sam', NULL, 'acme');
SELECT * FROM tenure.explain_permission('sam', 'PROJECT.LSIT', 'acme');

DROP EXTENSION pg_tenure;
