CREATE TABLE change_log (
    xid xid8 NOT NULL,
    key uuid NOT NULL,
    kind smallint NOT NULL
);
CREATE INDEX change_log_by_xid ON change_log (xid);
-- It has no key, and a publication of all tables must still be able to carry its pruning.
ALTER TABLE change_log REPLICA IDENTITY FULL;
COMMENT ON TABLE change_log IS
'Which cached keys each transaction changed. Not dumped: transaction ids mean nothing elsewhere';
