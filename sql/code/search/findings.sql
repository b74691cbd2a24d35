CREATE FUNCTION search_findings() RETURNS TABLE (severity text, object text, problem text, fix text)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 2 AS $$
BEGIN
    RETURN QUERY
    SELECT 'warning', i.indexrelid::regclass::text, format('the policies of %s keep searches from using this index', t.tbl),
           format('SELECT tenure.allow_search(%L)', i.indexrelid::regclass)
    FROM guarded_tables t
    JOIN pg_index i ON i.indrelid = t.tbl AND i.indisvalid
    JOIN pg_opclass o ON o.oid = i.indclass[0]
    JOIN pg_am m ON m.oid = o.opcmethod
    WHERE NOT EXISTS (SELECT FROM pg_inherits h WHERE h.inhrelid = i.indexrelid)
      AND (i.indkey[0] = 0 OR o.opcname LIKE '%\_pattern\_ops'
           OR EXISTS (SELECT FROM pg_amop a JOIN pg_operator p ON p.oid = a.amopopr JOIN pg_proc f ON f.oid = p.oprcode
                      WHERE a.amopfamily = o.opcfamily AND a.amoplefttype = o.opcintype AND a.amoppurpose = 's'
                        AND NOT f.proleakproof AND (a.amoprighttype = o.opcintype OR m.amname = 'gin')))
      AND is_vetted_index(i.indexrelid) AND NOT is_search_allowed(i.indexrelid);
END $$;
COMMENT ON FUNCTION search_findings IS
'For doctor: the indexes of protected tables whose first column is an expression, or is searched by operators that are not leakproof';
