WITH actions (action, phrase) AS (VALUES
    ('LIST', 'See'), ('CREATE', 'Create'), ('UPDATE', 'Edit'), ('DELETE', 'Delete'),
    ('CREATE_PERMISSION', 'Add members to'), ('UPDATE_PERMISSION', 'Change the members of'),
    ('DELETE_PERMISSION', 'Remove members from')
), shipped (name, side, description) AS (
    SELECT prefix || '.' || action, side, phrase || ' ' || things
    FROM (VALUES
        ('CUSTOMER', 'consumer', 'customers'), ('ACCOUNT', 'consumer', 'accounts'),
        ('PROJECT', 'consumer', 'projects'), ('OFFERING', 'provider', 'offerings'),
        ('CALL', 'consumer', 'calls'), ('PROPOSAL', 'consumer', 'proposals')
    ) AS types (prefix, side, things), actions
    UNION ALL
    SELECT prefix || '.' || action, 'consumer', phrase || ' ' || things
    FROM (VALUES ('RESOURCE', 'resources'), ('RESOURCE_PROJECT', 'resource projects')) AS types (prefix, things),
         actions
    WHERE action LIKE '%PERMISSION'
    UNION ALL
    VALUES
    ('CUSTOMER.LIST_USERS', 'consumer', 'List the users of a customer'),
    ('CUSTOMER.SET_QUOTA', 'consumer', 'Set the quotas of the customers below'),
    ('PROJECT.SUSPEND', 'consumer', 'Suspend and activate projects'),
    ('PROJECT.SET_END_DATE', 'consumer', 'Set when a project ends'),
    ('PROJECT.SET_QUOTA', 'consumer', 'Set the quotas of projects'),
    ('PROJECT.UPDATE_METADATA', 'consumer', 'Answer the metadata checklist'),
    ('PROJECT.REVIEW_MEMBERSHIP', 'consumer', 'Close permission reviews'),
    ('PROJECT.MANAGE_ROLES', 'consumer', 'Define project roles'),
    ('RESOURCE.LIST', 'both', 'See resources'),
    ('RESOURCE.TERMINATE', 'both', 'Ask to terminate resources'),
    ('RESOURCE.CREATE', 'consumer', 'Create resources'),
    ('RESOURCE.UPDATE', 'consumer', 'Edit resources and manage their resource projects'),
    ('RESOURCE.SET_LIMITS', 'consumer', 'Set the limits of resources'),
    ('RESOURCE.SET_STATE', 'provider', 'Set the state of resources'),
    ('RESOURCE.SET_USAGE', 'provider', 'Report the usage of resources'),
    ('RESOURCE.SET_BACKEND_ID', 'provider', 'Set the backend id of resources'),
    ('RESOURCE.CREATE_ROBOT_ACCOUNT', 'provider', 'Create robot accounts on resources'),
    ('RESOURCE.UPDATE_ROBOT_ACCOUNT', 'provider', 'Edit robot accounts on resources'),
    ('OFFERING.PAUSE', 'provider', 'Pause offerings'),
    ('OFFERING.UNPAUSE', 'provider', 'Resume offerings'),
    ('OFFERING.ARCHIVE_PLAN', 'provider', 'Archive the plans of offerings'),
    ('OFFERING.MANAGE_USER_GROUP', 'provider', 'Manage the user groups of offerings'),
    ('ORDER.LIST', 'both', 'See orders'),
    ('ORDER.APPROVE', 'both', 'Approve orders'),
    ('ORDER.REJECT', 'both', 'Reject orders'),
    ('ORDER.CREATE', 'consumer', 'Place orders'),
    ('ORDER.CANCEL', 'consumer', 'Cancel orders'),
    ('PROPOSAL.REVIEW', 'consumer', 'Review proposals'),
    ('ROLE.MANAGE', 'consumer', 'Define a customer''s own roles'),
    ('SERVICE_ACCOUNT.MANAGE', 'consumer', 'Manage service accounts'),
    ('INVITATION.LIST', 'consumer', 'See invitations'),
    ('EVENT.LIST', 'consumer', 'See events')
)
INSERT INTO permissions (name, side, description, is_shipped, pristine)
SELECT name, side, description, true, true FROM shipped
ON CONFLICT DO NOTHING;
