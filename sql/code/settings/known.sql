CREATE VIEW known_settings (name, type, default_value, is_overridable, description) AS VALUES
    ('prevent_escalation', 'boolean', 'true', false,
     'Members can confer only permissions that they hold'),
    ('self_service', 'boolean', 'false', false,
     'Users can sign up, found organizations and erase themselves'),
    ('allow_user_project_creation', 'boolean', 'false', true,
     'Any member of a customer can create projects in it'),
    ('project_invite_required', 'boolean', 'false', true,
     'Adding someone to a project invites them instead'),
    ('strict_invitation_email', 'boolean', 'false', true,
     'Only the addressee can accept an e-mail invitation'),
    ('same_customer_members', 'boolean', 'false', true,
     'Only members of the customer can be given roles inside it'),
    ('allow_public', 'boolean', 'true', true,
     'Grants to anyone and to every user count, and can be made'),
    ('invitation_lifetime', 'interval', '7 days', true,
     'How long an invitation stays open'),
    ('review_interval', 'interval', '90 days', true,
     'How often a project''s team is to be reviewed'),
    ('daily_mail_allowance', 'integer', '5000', true,
     'How many mails a customer can send in a day; only staff change it');
COMMENT ON VIEW known_settings IS 'The settings that exist, and their defaults';

CREATE FUNCTION default_settings() RETURNS jsonb
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (SELECT jsonb_object_agg(k.name, k.default_value) FROM known_settings k);
COMMENT ON FUNCTION default_settings IS 'The default of each setting. A plan holds it as a constant';

CREATE FUNCTION stored_setting(_name text, _chain uuid[]) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    answer text NOT NULL := coalesce(setting_override(_name, _chain), default_settings() ->> _name);
BEGIN
    RETURN answer;
END $$;
COMMENT ON FUNCTION stored_setting IS
'The override of the nearest customer in the chain, else the global value, else the default';

CREATE FUNCTION setting(_name text, _chain uuid[]) RETURNS text
LANGUAGE plpgsql VOLATILE PARALLEL UNSAFE AS $$
BEGIN
    IF current_setting('transaction_isolation') <> 'read committed' THEN
        PERFORM require_current('settings_pkey', holder)
        FROM unnest(_chain || '00000000-0000-0000-0000-000000000000'::uuid) holder;
    END IF;
    RETURN stored_setting(_name, _chain);
END $$;
COMMENT ON FUNCTION setting IS 'stored_setting for a change: raises 40001 sooner than give a superseded value';
