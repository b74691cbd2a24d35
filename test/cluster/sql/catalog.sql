-- The installation, as lines that name no oid. Two installations are the same if their lines are.
WITH members AS (
    SELECT d.classid, d.objid, o.type, o.identity
    FROM pg_extension e
    JOIN pg_depend d ON d.refclassid = 'pg_extension'::regclass AND d.refobjid = e.oid AND d.deptype = 'e'
    CROSS JOIN pg_identify_object(d.classid, d.objid, 0) o
    WHERE e.extname = 'pg_tenure'
      -- From PostgreSQL 17 on, the array and row types of members are members.
      AND NOT EXISTS (SELECT FROM pg_depend i WHERE (i.classid, i.objid, i.deptype) = (d.classid, d.objid, 'i'))
), schemas AS (
    SELECT * FROM pg_namespace WHERE nspname LIKE 'tenure%'
), functions AS (
    SELECT oid::regprocedure::text AS name, * FROM pg_proc WHERE pronamespace IN (SELECT oid FROM schemas)
), relations AS (
    SELECT oid::regclass::text AS name, * FROM pg_class WHERE relnamespace IN (SELECT oid FROM schemas)
), owned (name, owner, acl) AS (
    SELECT name, proowner, coalesce(proacl, acldefault('f', proowner)) FROM functions
    UNION ALL SELECT name, relowner, relacl FROM relations
    UNION ALL SELECT 'type ' || oid::regtype, typowner, typacl FROM pg_type WHERE typnamespace IN (SELECT oid FROM schemas)
    UNION ALL SELECT nspname::text, nspowner, nspacl FROM schemas
)
SELECT format('%s %s: a member, %L', type, identity, obj_description(objid, classid::regclass::name)) FROM members
UNION ALL SELECT format('%s: owned by %s', name, owner::regrole) FROM owned
UNION ALL SELECT format('%s: %s for %s', name, a.privilege_type, a.grantee::regrole)
          FROM owned, aclexplode(acl) a WHERE a.grantee <> owner
UNION ALL SELECT format('%s: line %s: %s', name, l.number, l.text)
          FROM functions, string_to_table(pg_get_functiondef(oid), E'\n') WITH ORDINALITY l (text, number)
          WHERE prokind <> 'a'
UNION ALL SELECT format('%s: kind %s, options %s, replica identity %s, persistence %s',
                        name, relkind, reloptions, relreplident, relpersistence) FROM relations
UNION ALL SELECT format('%s: %s', name, pg_get_viewdef(oid)) FROM relations WHERE relkind = 'v'
UNION ALL SELECT format('%s: %s', name, pg_get_indexdef(oid)) FROM relations WHERE relkind = 'i'
UNION ALL SELECT format('%s: column %s: %s %s, collation %s, not null %s, default %s, storage %s, %L',
                        name, a.attnum, a.attname, format_type(a.atttypid, a.atttypmod), a.attcollation::regcollation,
                        a.attnotnull, pg_get_expr(d.adbin, d.adrelid), a.attstorage, col_description(r.oid, a.attnum))
          FROM relations r JOIN pg_attribute a ON a.attrelid = r.oid AND a.attnum > 0
          LEFT JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (a.attrelid, a.attnum)
UNION ALL SELECT format('%s: constraint %s %s', conrelid::regclass, conname, pg_get_constraintdef(oid))
          FROM pg_constraint WHERE connamespace IN (SELECT oid FROM schemas)
UNION ALL SELECT format('%s: %s, enabled %s', tgrelid::regclass, pg_get_triggerdef(oid), tgenabled)
          FROM pg_trigger WHERE tgrelid IN (SELECT oid FROM relations) AND NOT tgisinternal
UNION ALL SELECT format('%s', pg_describe_object('pg_amproc'::regclass, oid, 0))
          FROM pg_amproc WHERE amproc IN (SELECT oid FROM functions)
UNION ALL SELECT format('event trigger %s: %s %s %s, enabled %s', evtname, evtevent, evttags, evtfoid::regproc, evtenabled)
          FROM pg_event_trigger
UNION ALL SELECT format('%s: dumped %s', c.relation::regclass, c.condition)
          FROM pg_extension e, unnest(e.extconfig, e.extcondition) c (relation, condition) WHERE e.extname = 'pg_tenure'
UNION ALL SELECT format('%s: recorded for doctor: %s', relation, part) FROM tenure_private.installed_shape
UNION ALL SELECT format('%s: doctor: %s: %s', object, severity, problem) FROM tenure.doctor()
