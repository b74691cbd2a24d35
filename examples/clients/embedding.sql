-- Computed relationships, by which PostgREST embeds the relations of the schema tenure in each other:
--
--   GET /projects?select=name,customer(name),members(role_name,user(username))
--
-- They run with the caller's rights, so they show only what the relations do. ROWS 1 tells PostgREST
-- to embed an object instead of an array.

CREATE FUNCTION public.projects(tenure.customers) RETURNS SETOF tenure.projects
LANGUAGE sql STABLE AS 'SELECT * FROM tenure.projects WHERE customer_id = $1.id';

CREATE FUNCTION public.customer(tenure.projects) RETURNS SETOF tenure.customers ROWS 1
LANGUAGE sql STABLE AS 'SELECT * FROM tenure.customers WHERE id = $1.customer_id';

CREATE FUNCTION public.members(tenure.customers) RETURNS SETOF tenure.user_roles
LANGUAGE sql STABLE AS 'SELECT * FROM tenure.user_roles WHERE scope_id = $1.id AND is_active';

CREATE FUNCTION public.members(tenure.projects) RETURNS SETOF tenure.user_roles
LANGUAGE sql STABLE AS 'SELECT * FROM tenure.user_roles WHERE scope_id = $1.id AND is_active';

CREATE FUNCTION public."user"(tenure.user_roles) RETURNS SETOF tenure.users ROWS 1
LANGUAGE sql STABLE AS 'SELECT * FROM tenure.users WHERE id = $1.user_id';

CREATE FUNCTION public.role(tenure.user_roles) RETURNS SETOF tenure.roles ROWS 1
LANGUAGE sql STABLE AS 'SELECT * FROM tenure.roles WHERE id = $1.role_id';

CREATE FUNCTION public.scope(tenure.user_roles) RETURNS SETOF tenure.scopes ROWS 1
LANGUAGE sql STABLE AS 'SELECT * FROM tenure.scopes WHERE id = $1.scope_id';

CREATE FUNCTION public.scope(tenure.invitations) RETURNS SETOF tenure.scopes ROWS 1
LANGUAGE sql STABLE AS 'SELECT * FROM tenure.scopes WHERE id = $1.scope_id';
