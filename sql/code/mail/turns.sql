-- Each mail has a payer: the customer in whose turn it leaves, and whose allowance it uses. That is the
-- top-level one, so that making more customers below it gains nothing, or the nearest to which staff
-- have given an allowance of its own. Mail that 0.1.0 queued has none, and is not limited.

CREATE FUNCTION mail_payer(_scope uuid) RETURNS uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT c.id FROM unnest(chain_of(_scope)) WITH ORDINALITY c (id, depth)
            LEFT JOIN settings s ON s.customer_id = c.id AND s.name = 'daily_mail_allowance'
            ORDER BY CASE WHEN s.name IS NOT NULL THEN c.depth END, c.depth DESC LIMIT 1);
END $$;
COMMENT ON FUNCTION mail_payer IS 'The customer whose allowance the mail about a scope uses';

CREATE FUNCTION mail_day() RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE
RETURN date_trunc('day', time_now(), 'UTC');
COMMENT ON FUNCTION mail_day IS 'When today''s allowances began';

CREATE FUNCTION has_spent_allowance(_payer uuid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN _payer <> '00000000-0000-0000-0000-000000000000'
       AND (SELECT count(*) FROM mail_attempts a WHERE a.payer_id = _payer AND a.at >= mail_day() AND a.was_final)
           >= stored_setting('daily_mail_allowance', ARRAY[_payer])::integer;
END $$;
COMMENT ON FUNCTION has_spent_allowance IS 'Whether a payer''s mail has to wait for tomorrow';

CREATE FUNCTION held_mail(OUT payer_id uuid, OUT until timestamptz) RETURNS SETOF record
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path FROM CURRENT ROWS 1 AS $$
BEGIN
    IF tenure.access_level() = 'admin' THEN
        RETURN QUERY SELECT p.id, mail_day() + interval '24 hours'
                     FROM (SELECT DISTINCT q.payer_id FROM mail_queue q OFFSET 0) p (id) WHERE has_spent_allowance(p.id);
    END IF;
END $$;
COMMENT ON FUNCTION held_mail IS 'The payers whose mail waits for a new allowance. Empty below the admin level';
GRANT EXECUTE ON FUNCTION held_mail TO PUBLIC;

CREATE FUNCTION claim_in_turn() RETURNS uuid
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SET enable_sort = off SET jit = off AS $$
DECLARE
    highest CONSTANT uuid := 'ffffffff-ffff-ffff-ffff-ffffffffffff'::uuid;
    served uuid := (SELECT a.payer_id FROM mail_attempts a ORDER BY a.at DESC LIMIT 1);
    payer uuid := served;
    has_wrapped boolean := served IS NULL;
    mail uuid;
BEGIN
    -- Payers take turns in the order of their ids, starting after the one that was served last.
    LOOP
        IF payer IS NULL THEN
            payer := (SELECT q.payer_id FROM mail_queue q WHERE q.due <= time_now() ORDER BY q.payer_id LIMIT 1);
        ELSE
            payer := (SELECT q.payer_id FROM mail_queue q WHERE q.payer_id > payer AND q.due <= time_now()
                      ORDER BY q.payer_id LIMIT 1);
        END IF;
        EXIT WHEN has_wrapped AND (payer IS NULL OR payer > coalesce(served, highest));
        has_wrapped := has_wrapped OR payer IS NULL;
        CONTINUE WHEN payer IS NULL OR has_spent_allowance(payer);
        SELECT q.mail_id INTO mail FROM mail_queue q JOIN deliverable_mails d ON d.id = q.mail_id
        WHERE q.payer_id = payer AND q.due <= time_now()
        ORDER BY q.due LIMIT 1 FOR UPDATE OF q SKIP LOCKED;
        EXIT WHEN FOUND;
    END LOOP;
    RETURN mail;
END $$;
COMMENT ON FUNCTION claim_in_turn IS 'Locks the mail that has been due longest for the next payer that has any, and allowance left';
