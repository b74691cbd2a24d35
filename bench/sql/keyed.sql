-- The documents again, under their resources' own keys.
CREATE TABLE plain.keys AS SELECT id, external_key::bigint AS key FROM tenure.scopes WHERE scope_type = 'resource';
ALTER TABLE plain.keys ADD PRIMARY KEY (id) INCLUDE (key);
CREATE TABLE keyed AS
SELECT d.id, k.key AS resource_id, d.created, d.label, d.title FROM docs d JOIN plain.keys k ON k.id = d.scope_id
ORDER BY d.id;
SELECT tenure.protect('keyed', 'resource_id', 'DOC.READ', scope_type => 'resource');
GRANT SELECT ON keyed, plain.keys TO PUBLIC;
