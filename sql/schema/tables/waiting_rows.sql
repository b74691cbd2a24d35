CREATE TABLE waiting_rows (
    scope_type text COLLATE "C",
    key text COLLATE "C",
    parent_type text COLLATE "C" NOT NULL,
    parent_key text COLLATE "C" NOT NULL,
    creator uuid,
    PRIMARY KEY (scope_type, key)
);
CREATE INDEX waiting_rows_by_parent ON waiting_rows (parent_type, parent_key);
COMMENT ON TABLE waiting_rows IS
'Rows of bound tables whose parent row has yet to come. Not dumped: it is empty whenever a transaction commits';
