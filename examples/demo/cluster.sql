\echo '== 5. A provider offers clusters. Acme divides one between teams, and cannot overdraw it'
\echo
\o /dev/null
INSERT INTO people (username) VALUES ('erin'), ('frank');

-- Erin founds the provider and publishes the offering, with a role for its customers' teams.
SELECT tenure.act_as('erin', local => false);
INSERT INTO orgs (name) VALUES ('Nimbus');
SELECT tenure.create_offering('nimbus', 'Kubernetes',
    '{"enable_resource_projects": true, "resource_projects_limit_policy": "aggregate"}');
SELECT tenure.set_component('nimbus/kubernetes', 'cpu', min_value => 1, max_value => 256);
SELECT tenure.create_role('Developer', 'resource_project', '{RESOURCE.LIST}',
    available_in => 'nimbus/kubernetes');

-- Ann orders a cluster, and the provider reports it ready.
SELECT tenure.act_as('ann', local => false);
SELECT tenure.create_project('acme', 'Web');
SELECT tenure.create_resource('acme/web', 'Cluster', 'nimbus/kubernetes', '{"cpu": 100}');
SELECT tenure.act_as('erin', local => false);
SELECT tenure.set_state_ok('acme/web/cluster');

SELECT tenure.act_as('ann', local => false);
SELECT tenure.create_resource_project('acme/web/cluster', 'Team A', '{"cpu": 60}');
SELECT tenure.create_resource_project('acme/web/cluster', 'Team B', '{"cpu": 30}');
SELECT tenure.grant_role('acme/web/cluster/team-a', 'Developer', 'frank');
\o

SELECT tenure.scope_path(id) AS path, state, limits FROM tenure.resources
UNION ALL
SELECT tenure.scope_path(id), state, limits FROM tenure.resource_projects
ORDER BY path;

\echo 'Frank is a Developer of Team A:'
\echo
SELECT name, tenure.has_permission('frank', 'RESOURCE.LIST', id) AS frank_sees
FROM tenure.resource_projects ORDER BY name;

\pset tuples_only on
\pset format unaligned
\echo 'Ann asks for a third team of 20 CPUs:'
SELECT pg_temp.refusal($$SELECT tenure.create_resource_project('acme/web/cluster', 'Team C', '{"cpu": 20}')$$);
\echo
\echo 'Ann reports the usage herself, which is for the provider to do:'
SELECT pg_temp.refusal($$SELECT tenure.set_usage('acme/web/cluster', '{"cpu": 0}')$$);
