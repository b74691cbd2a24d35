\echo '== 3. A provider offers clusters; Acme divides one between teams, and cannot overdraw it'
\echo
\o /dev/null
SELECT tenure.create_user('erin'), tenure.create_user('frank');
SELECT tenure.create_customer('Nimbus');
SELECT tenure.add_user('nimbus', 'erin', 'CUSTOMER.OWNER');
SET ROLE webapp;

-- The provider publishes the offering, with a role for its customers' teams.
SELECT tenure.act_as('erin', local => false);
SELECT tenure.create_offering('nimbus', 'Kubernetes',
    '{"enable_resource_projects": true, "resource_projects_limit_policy": "aggregate"}');
SELECT tenure.set_component('nimbus/kubernetes', 'cpu', min_value => 1, max_value => 256);
SELECT tenure.create_role('Developer', 'resource_project', '{DOC.READ}',
    available_in => 'nimbus/kubernetes');

-- The consumer orders a cluster, and the provider reports it ready.
SELECT tenure.act_as('bob', local => false);
SELECT tenure.create_resource('acme/web', 'Cluster', 'nimbus/kubernetes', '{"cpu": 100}');
SELECT tenure.act_as('erin', local => false);
SELECT tenure.set_state_ok('acme/web/cluster');

SELECT tenure.act_as('bob', local => false);
SELECT tenure.create_resource_project('acme/web/cluster', 'Team A', '{"cpu": 60}');
SELECT tenure.create_resource_project('acme/web/cluster', 'Team B', '{"cpu": 30}');
SELECT tenure.add_user('acme/web/cluster/team-a', 'frank', 'Developer');
\o

SELECT tenure.scope_path(id) AS path, state, limits FROM tenure.resources
UNION ALL
SELECT tenure.scope_path(id), state, limits FROM tenure.resource_projects
ORDER BY path;

\echo 'frank is a Developer of Team A:'
\echo
SELECT name, tenure.has_permission('frank', 'DOC.READ', id) AS frank_reads
FROM tenure.resource_projects ORDER BY name;

-- The last two calls are meant to fail; their errors go to standard output, in their place.
CREATE FUNCTION pg_temp.refusal(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    EXECUTE statement;
    RETURN 'It was allowed.';
EXCEPTION WHEN check_violation OR insufficient_privilege THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    RETURN concat_ws(E'\n', 'ERROR:  ' || SQLERRM, 'DETAIL:  ' || nullif(detail, ''));
END $$;
\pset tuples_only on
\pset format unaligned

\echo 'bob asks for a third team of 20 CPUs:'
SELECT pg_temp.refusal($$SELECT tenure.create_resource_project('acme/web/cluster', 'Team C', '{"cpu": 20}')$$);
\echo
\echo 'bob reports the usage himself, which is for the provider to do:'
SELECT pg_temp.refusal($$SELECT tenure.set_usage('acme/web/cluster', '{"cpu": 0}')$$);
