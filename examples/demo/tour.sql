-- What `make demo` runs, in a database that has the extension.
\pset footer off
\set SHOW_CONTEXT never
\ir organization.sql
\ir documents.sql
\ir cluster.sql
