ALTER TABLE users ADD external_key text COLLATE "C", ADD is_bound boolean NOT NULL DEFAULT false;
CREATE UNIQUE INDEX users_by_key ON users (external_key) WHERE external_key IS NOT NULL;
