-- Tables in each of protect's forms, random changes to their rows, and who should see which. Load it
-- into a world of change_calls, with the reader's database role in the variable "reader".
--
--   docs (by id, shared) <- notes (with authors) <- marks (shared)        tickets (by key) <- replies
SET client_min_messages = warning;
CREATE SCHEMA rows;
CREATE TABLE rows.docs (id integer PRIMARY KEY, scope_id uuid);
CREATE TABLE rows.notes (id bigint PRIMARY KEY, doc_id smallint REFERENCES rows.docs ON DELETE CASCADE, author uuid);
CREATE TABLE rows.marks (id text PRIMARY KEY, note_id integer REFERENCES rows.notes ON DELETE CASCADE);
CREATE TABLE rows.tickets (id uuid PRIMARY KEY, key bigint);
CREATE TABLE rows.replies (id bigint PRIMARY KEY, ticket_id uuid REFERENCES rows.tickets);
INSERT INTO rows.tickets SELECT id, key FROM world.slots WHERE kind = 'resource';
INSERT INTO rows.replies SELECT key, id FROM rows.tickets;
GRANT USAGE ON SCHEMA rows TO :"reader";
GRANT SELECT, UPDATE, DELETE ON ALL TABLES IN SCHEMA rows TO :"reader";

SELECT tenure.protect('rows.docs', 'scope_id', 'DOC.READ', share_as => 'doc');
SELECT tenure.protect('rows.notes', 'doc_id', 'DOC.READ', 'DOC.METER', via => 'rows.docs',
                      on_delete => 'DOC.AUDIT', author => 'author', own => 'DOC.READ');
SELECT tenure.protect('rows.marks', 'note_id', 'DOC.AUDIT', via => 'rows.notes', share_as => 'mark');
SELECT tenure.protect('rows.tickets', 'key', 'DOC.READ', scope_type => 'resource');
SELECT tenure.protect('rows.replies', 'ticket_id', 'DOC.METER', via => 'rows.tickets');
SELECT tenure.create_role(p || ' ' || t, t, ARRAY['DOC.' || p]) FROM unnest('{doc,mark}'::text[]) t, unnest('{READ,AUDIT,*}'::text[]) p;

-- Each row with the scopes that count for it.
CREATE VIEW rows.places AS
WITH keyed AS (SELECT id, scope_type, external_key FROM tenure_private.scopes),
docs AS (SELECT d.id, ARRAY[d.scope_id, s.id] AS scopes
         FROM rows.docs d LEFT JOIN keyed s ON (s.scope_type, s.external_key) = ('doc', d.id::text)),
notes AS (SELECT n.id, d.scopes, n.author FROM rows.notes n JOIN docs d ON d.id = n.doc_id)
SELECT 'doc' AS kind, id::text, scopes, NULL::uuid AS author, 'DOC.READ' AS read FROM docs
UNION ALL SELECT 'note', id::text, scopes, author, 'DOC.READ' FROM notes
UNION ALL SELECT 'mark', m.id, n.scopes || s.id, NULL, 'DOC.AUDIT' FROM rows.marks m JOIN notes n ON n.id = m.note_id
          LEFT JOIN keyed s ON (s.scope_type, s.external_key) = ('mark', m.id)
UNION ALL SELECT 'reply', r.id::text, ARRAY[s.id], NULL, 'DOC.METER' FROM rows.replies r JOIN rows.tickets t ON t.id = r.ticket_id
          JOIN keyed s ON (s.scope_type, s.external_key) = ('resource', t.key::text);

CREATE FUNCTION rows.held(_user uuid) RETURNS TABLE (place rows.places, permissions text[], is_shared boolean)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET enable_seqscan = on AS $$
BEGIN
    RETURN QUERY
    WITH allowed AS MATERIALIZED (
        SELECT v.permission, v.scope_id FROM reference.verdicts(ARRAY[reference.caller(_user)], '{DOC.READ,DOC.METER,DOC.AUDIT}',
            ARRAY(SELECT DISTINCT s FROM rows.places p, unnest(p.scopes) s WHERE s IS NOT NULL)) v
        WHERE v.allowed)
    SELECT p, ARRAY(SELECT a.permission FROM allowed a WHERE a.scope_id = ANY (p.scopes)),
           NOT EXISTS (SELECT FROM allowed a WHERE (a.scope_id, a.permission) = (p.scopes[1], p.read))
    FROM rows.places p;
END $$;

SELECT format($function$
    CREATE FUNCTION rows.%s() RETURNS text[] LANGUAGE plpgsql STABLE %s AS $$
    BEGIN
        RETURN ARRAY(SELECT 'doc ' || id FROM rows.docs UNION ALL SELECT 'note ' || id FROM rows.notes
                     UNION ALL SELECT 'mark ' || id FROM rows.marks UNION ALL SELECT 'reply ' || id FROM rows.replies ORDER BY 1);
    END $$ $function$, name, settings)
FROM (VALUES ('indexed', 'SET enable_seqscan = off'),
             ('filtered', 'SET enable_indexscan = off SET enable_bitmapscan = off')) v (name, settings) \gexec

CREATE FUNCTION rows.pick(_table text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    chosen text;
BEGIN
    EXECUTE format('SELECT id FROM (SELECT id FROM rows.%I ORDER BY id) t ORDER BY random() LIMIT 1', _table) INTO STRICT chosen;
    RETURN chosen;
END $$;

CREATE FUNCTION rows.shared_scope() RETURNS uuid LANGUAGE sql AS $$
    SELECT tenure.row_scope(('rows.' || t)::regclass, rows.pick(t)) FROM world.one_of('docs'::text, 'docs', 'marks') t
$$;

-- Writes, and takes that back. The policies must let through exactly the rows that the reference names.
CREATE FUNCTION rows.try_writing(_reader name) RETURNS void LANGUAGE plpgsql SET jit = off AS $$
DECLARE
    who uuid := world.pick('user');
    deletes boolean := random() < 0.5;
    expected bigint[] := ARRAY(
        SELECT (h.place).id::bigint FROM rows.held(who) h
        WHERE (h.place).kind = 'note' AND 'DOC.READ' = ANY (h.permissions)
          AND (CASE WHEN deletes THEN 'DOC.AUDIT' ELSE 'DOC.METER' END = ANY (h.permissions)
               OR (h.place).author = who AND EXISTS (SELECT FROM tenure_private.users u WHERE u.id = who AND u.is_active))
        ORDER BY 1);
    written bigint[];
BEGIN
    PERFORM set_config(world.one_of('enable_seqscan'::text, 'enable_bitmapscan'), 'off', true),
            set_config('role', _reader, true), tenure.act_as(who);
    EXECUTE format('WITH w AS (%s RETURNING id) SELECT ARRAY(SELECT id FROM w ORDER BY 1)',
        CASE WHEN deletes THEN 'DELETE FROM rows.notes' ELSE 'UPDATE rows.notes SET author = author' END) INTO written;
    ASSERT written = expected, format('%s wrote %s, not %s', who, written, expected);
    RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    NULL;
END $$;

SELECT world.define('change_calls', name, body) FROM (VALUES
    ('put_doc', $$INSERT INTO rows.docs VALUES (floor(random() * 12), world.grantable_scope())
                  ON CONFLICT (id) DO UPDATE SET scope_id = excluded.scope_id$$),
    ('put_note', $$INSERT INTO rows.notes VALUES (floor(random() * 20), rows.pick('docs')::integer, world.pick('user'))
                   ON CONFLICT (id) DO UPDATE SET doc_id = excluded.doc_id$$),
    ('put_mark', $$INSERT INTO rows.marks VALUES (floor(random() * 20)::text, rows.pick('notes')::integer)
                   ON CONFLICT (id) DO UPDATE SET note_id = excluded.note_id$$),
    ('delete_row', $$EXECUTE (SELECT format('DELETE FROM rows.%I WHERE id::text = %L', t, rows.pick(t))
                              FROM world.one_of('docs'::text, 'notes', 'marks') t)$$),
    ('share_row', $$target := rows.shared_scope(); PERFORM add_user(target, world.pick('user'), world.role_for(target)::text, world.expiry())$$),
    ('publish_row', $$target := rows.shared_scope();
                      PERFORM add_public(target, world.role_for(target)::text, world.one_of('anyone'::text, 'users'), world.expiry())$$),
    ('write_rows', format('PERFORM rows.try_writing(%L)', :'reader'))) changes (name, body);
