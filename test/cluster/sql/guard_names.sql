-- Ids by name, whoever asks, so that what the random test of the guards has played can be played again.
CREATE FUNCTION s(text) RETURNS uuid LANGUAGE sql STABLE SECURITY DEFINER
AS $$ SELECT coalesce((SELECT id FROM tenure_private.scopes WHERE name = $1), md5($1)::uuid) $$;

CREATE FUNCTION u(text) RETURNS uuid LANGUAGE sql STABLE SECURITY DEFINER
AS $$ SELECT coalesce((SELECT id FROM tenure_private.users WHERE coalesce(full_name, username) = $1), md5($1)::uuid) $$;

CREATE FUNCTION r(text) RETURNS uuid LANGUAGE sql STABLE SECURITY DEFINER
AS $$ SELECT coalesce((SELECT id FROM tenure_private.roles WHERE name = $1), md5($1)::uuid) $$;

-- The newest row of a private table that has these values.
CREATE FUNCTION newest(tbl text, VARIADIC pairs text[] DEFAULT '{}') RETURNS uuid
LANGUAGE plpgsql STABLE SECURITY DEFINER AS $$
DECLARE
    id uuid;
BEGIN
    EXECUTE format($sql$SELECT id FROM tenure_private.%I t WHERE to_jsonb(t) @> $1
                        ORDER BY to_jsonb(t) ->> 'created' DESC, ctid DESC LIMIT 1$sql$, tbl)
    INTO id USING jsonb_object(pairs);
    RETURN id;
END $$;

CREATE TABLE tokens (id uuid, token text);
CREATE TABLE issues (id integer PRIMARY KEY, project_id uuid);
GRANT ALL ON tokens, issues TO PUBLIC;
CREATE FUNCTION token(uuid) RETURNS text LANGUAGE sql STABLE
AS $$ SELECT token FROM tokens WHERE id = $1 LIMIT 1 $$;

CREATE FUNCTION become(db_role text, who text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    RESET ROLE;
    PERFORM tenure.act_as(u(who)) WHERE who IS NOT NULL;
    PERFORM tenure.act_as(NULL) WHERE who IS NULL;
    PERFORM set_config('request.jwt.claims', json_build_object('sub', u(who))::text, true);
    PERFORM set_config('role', db_role, true);
END $$;
