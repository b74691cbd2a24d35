-- Tools that inspect every schema look names up in the private one, and an owner who restores a
-- schema-only dump creates the triggers on its tables again. No lower level may do that: a trigger of
-- its own making would change scopes and users at will.
CREATE VIEW admin_objects (object) AS VALUES
    ('USAGE ON SCHEMA tenure_private'),
    ('SELECT ON ALL SEQUENCES IN SCHEMA tenure_private'), -- pg_dump reads them even for --schema-only
    ('EXECUTE ON FUNCTION tenure_private.follow_row, tenure_private.mirror_table, tenure_private.announce_row');
COMMENT ON VIEW admin_objects IS 'The private privileges that the admin level has, in the words of GRANT';
