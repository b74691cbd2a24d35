CREATE EXTENSION pg_trgm;
CREATE TABLE articles AS
SELECT id, scope_id, 'Issue ' || md5(id::text) AS title, jsonb_build_object('reference', id, 'label', label) AS data
FROM docs;
CREATE INDEX by_title ON articles (lower(title));
CREATE INDEX by_trigram ON articles USING gin (title gin_trgm_ops);
CREATE INDEX by_word ON articles USING gin (to_tsvector('simple', title));
CREATE INDEX by_data ON articles USING gin (data jsonb_path_ops);
SELECT tenure.protect('articles', 'scope_id', 'DOC.READ');
SELECT tenure.allow_search(i) FROM unnest('{by_title,by_trigram,by_word,by_data}'::regclass[]) i;
GRANT SELECT ON articles TO PUBLIC;
