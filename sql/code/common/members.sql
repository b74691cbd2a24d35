CREATE VIEW new_members AS
SELECT d.classid, d.objid, o.schema, o.identity,
       CASE WHEN o.type = 'view' THEN 'TABLE' WHEN d.classid = 'pg_proc'::regclass THEN 'ROUTINE'
            ELSE upper(o.type COLLATE "C") END AS kind
FROM pg_extension e
JOIN pg_depend d ON d.refclassid = 'pg_extension'::regclass AND d.refobjid = e.oid AND d.deptype = 'e'
CROSS JOIN pg_identify_object(d.classid, d.objid, 0) o
WHERE e.extname = 'pg_tenure' AND age(d.xmin) <= 0
  AND o.type IN ('schema', 'table', 'view', 'sequence', 'function', 'aggregate', 'procedure')
  AND coalesce(o.schema, o.identity) IN ('tenure', 'tenure_private');
COMMENT ON VIEW new_members IS 'What the running install or update script has created, as GRANT names it';
