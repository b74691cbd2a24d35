CREATE FUNCTION tenure.create_customer(
    name text, parent tenure.scope_ref DEFAULT NULL, id uuid DEFAULT NULL,
    description text DEFAULT NULL, grace_period_days integer DEFAULT NULL,
    abbreviation text DEFAULT NULL, accounting_start_date timestamptz DEFAULT NULL)
RETURNS uuid LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    above place;
    fresh scopes;
    here place;
    me uuid := actor();
    is_founding boolean := parent IS NULL AND is_self_service() AND may_found();
BEGIN
    IF parent IS NULL THEN
        PERFORM require_staff('create top-level customers') WHERE NOT is_founding;
    ELSE
        above := authorize(parent, 'CUSTOMER.CREATE', 'share');
    END IF;
    PERFORM require_valid_grace_period(grace_period_days);
    fresh.scope_type := 'customer';
    fresh.id := id;
    fresh.name := name;
    fresh.description := description;
    fresh.grace_period_days := grace_period_days;
    fresh.abbreviation := abbreviation;
    fresh.accounting_start_date := accounting_start_date;
    fresh.blocked := false;
    fresh.archived := false;
    here := insert_scope(clean_customer(fresh), above);
    IF is_founding THEN
        PERFORM require_within_founding_limit(me), grant_to_creator(here, use_role(system_role('CUSTOMER.OWNER')), me);
    END IF;
    RETURN here.id;
END $$;
COMMENT ON FUNCTION tenure.create_customer IS
'Creates an organization. Requires CUSTOMER.CREATE on the parent, or staff for one at the top. With self_service any user may found up to 100 there, and becomes their owner';

CREATE FUNCTION tenure.update_customer(
    customer tenure.scope_ref, name text DEFAULT NULL, description text DEFAULT NULL,
    grace_period_days integer DEFAULT NULL,
    abbreviation text DEFAULT NULL, accounting_start_date timestamptz DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place := authorize(customer, 'CUSTOMER.UPDATE', 'edit', '{customer}');
BEGIN
    UPDATE scopes s
    SET name = coalesce(name, s.name), description = nullif(coalesce(description, s.description), ''),
        grace_period_days = coalesce(grace_period_days, s.grace_period_days),
        abbreviation = coalesce(abbreviation, s.abbreviation),
        accounting_start_date = coalesce(accounting_start_date, s.accounting_start_date)
    WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.update_customer IS
'Changes the fields of a customer that are given; an empty description or abbreviation clears it. Requires CUSTOMER.UPDATE, and staff for accounting_start_date';

CREATE FUNCTION tenure.set_customer_flags(
    customer tenure.scope_ref, blocked boolean DEFAULT NULL, archived boolean DEFAULT NULL)
RETURNS void LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE SECURITY DEFINER SET search_path FROM CURRENT AS $$
#variable_conflict use_variable
DECLARE
    here place;
BEGIN
    PERFORM require_staff('block or archive a customer');
    here := authorize(customer, 'CUSTOMER.UPDATE', 'exclusive', '{customer}');
    UPDATE scopes s SET blocked = coalesce(blocked, s.blocked), archived = coalesce(archived, s.archived)
    WHERE s.id = here.id;
END $$;
COMMENT ON FUNCTION tenure.set_customer_flags IS
'Blocks or archives a customer, or lifts that. While either is set, nothing inside it changes except that access can be taken away. Requires staff';
