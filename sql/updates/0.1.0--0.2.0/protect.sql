SELECT tenure_update.grow_signature('tenure.protect(regclass, name, tenure.permission, tenure.permission, text)', $$(
    tbl regclass, scope_column name, read tenure.permission, write tenure.permission DEFAULT NULL,
    scope_type text DEFAULT NULL, on_insert tenure.permission DEFAULT NULL, on_update tenure.permission DEFAULT NULL,
    on_delete tenure.permission DEFAULT NULL, author name DEFAULT NULL, own tenure.permission DEFAULT NULL,
    via regclass DEFAULT NULL, share_as text DEFAULT NULL, locked boolean DEFAULT false) RETURNS void$$);
