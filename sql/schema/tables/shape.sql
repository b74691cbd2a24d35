CREATE TABLE installed_shape (
    relation text COLLATE "C",
    part text COLLATE "C",
    PRIMARY KEY (relation, part)
);
COMMENT ON TABLE installed_shape IS 'Not dumped: present_shape as the install script left it';
