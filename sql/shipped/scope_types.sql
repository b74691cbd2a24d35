INSERT INTO scope_types (name, parent_types, is_shipped, pristine)
SELECT name, parent_types::text[], true, true
FROM (VALUES
    ('customer', '{customer}'),
    ('account', '{customer,account}'),
    ('project', '{customer}'),
    ('resource', '{project}'),
    ('resource_project', '{resource}'),
    ('service_provider', '{customer}'),
    ('offering', '{service_provider,customer}'),
    ('call_organizer', '{customer}'),
    ('call', '{customer,call_organizer}'),
    ('proposal', '{call}')
) AS shipped (name, parent_types)
ON CONFLICT DO NOTHING;
