-- A shipped role has the same id in every database, made from its number here. The evaluator knows
-- PROJECT.ADMIN by it. A rule is a pattern, with - before it to deny and ? to allow on one's own.
WITH common (member, provider) AS (VALUES (
    'PROJECT.LIST RESOURCE.LIST RESOURCE.CREATE RESOURCE.UPDATE RESOURCE.TERMINATE ORDER.LIST ORDER.CREATE',
    'OFFERING.* ORDER.LIST ORDER.APPROVE ORDER.REJECT RESOURCE.LIST RESOURCE.SET_STATE RESOURCE.SET_USAGE
     RESOURCE.SET_BACKEND_ID RESOURCE.CREATE_ROBOT_ACCOUNT RESOURCE.UPDATE_ROBOT_ACCOUNT'
)), shipped AS (
    SELECT ('7e000000-0000-4000-8000-' || lpad(number::text, 12, '0'))::uuid AS id, name, description, rules
    FROM common, LATERAL (VALUES
        (1, 'CUSTOMER.OWNER', 'Does everything in the customer', '*'),
        (2, 'CUSTOMER.SUPPORT', 'Sees everything in the customer', '*.LIST CUSTOMER.LIST_USERS'),
        (3, 'CUSTOMER.MANAGER', 'Runs the customer''s offerings', 'CUSTOMER.LIST ' || provider),
        (4, 'PROJECT.ADMIN', 'Does everything inside the project',
         '-CUSTOMER.* -ACCOUNT.* -OFFERING.* -CALL.* -ROLE.MANAGE -PROJECT.CREATE -PROJECT.DELETE
          -PROJECT.SET_END_DATE -PROJECT.SET_QUOTA *'),
        (5, 'PROJECT.MANAGER', 'Manages the project''s team and limits',
         member || ' PROJECT.UPDATE PROJECT.UPDATE_METADATA PROJECT.REVIEW_MEMBERSHIP PROJECT.*_PERMISSION
          RESOURCE.*_PERMISSION RESOURCE_PROJECT.* RESOURCE.SET_LIMITS ORDER.CANCEL SERVICE_ACCOUNT.MANAGE
          INVITATION.LIST EVENT.LIST'),
        (6, 'PROJECT.MEMBER', 'Works with the project''s resources', member),
        (7, 'PROJECT.CONTRIBUTOR', 'As a member, but changes only their own resources',
         regexp_replace(member, 'RESOURCE.(UPDATE|TERMINATE)', '?\&', 'g')),
        (8, 'OFFERING.MANAGER', 'Runs the offering and its resources',
         '-OFFERING.CREATE -OFFERING.DELETE -OFFERING.*_PERMISSION ' || provider),
        (9, 'ACCOUNT.MEMBER', 'Belongs to the account', 'ACCOUNT.LIST'),
        (10, 'CALL.MANAGER', 'Runs the call', '-CALL.CREATE CALL.* PROPOSAL.*'),
        (11, 'CALL.REVIEWER', 'Reviews the call''s proposals', 'CALL.LIST PROPOSAL.LIST PROPOSAL.REVIEW'),
        (12, 'PROPOSAL.MANAGER', 'Runs the proposal', '-PROPOSAL.REVIEW PROPOSAL.*'),
        (13, 'PROPOSAL.MEMBER', 'Sees the proposal', 'PROPOSAL.LIST'),
        (14, 'SERVICE_PROVIDER.MANAGER', 'Runs the service provider''s offerings', 'CUSTOMER.LIST ' || provider),
        (15, 'CUSTOMER.MEMBER', 'Belongs to the customer', 'CUSTOMER.LIST')
    ) AS listed (number, name, description, rules)
), inserted AS (
    INSERT INTO roles (id, kind, scope_type, name, description, is_shipped, pristine, created, modified)
    SELECT id, 'system', lower(split_part(name, '.', 1) COLLATE "C"), name, description, true, true, 'epoch', 'epoch'
    FROM shipped
    ON CONFLICT DO NOTHING RETURNING id
)
INSERT INTO role_rules (role_id, position, pattern, effect, pristine)
SELECT id, position, ltrim(rule, '-?'),
       CASE left(rule, 1) WHEN '-' THEN 'deny' WHEN '?' THEN 'allow_own' ELSE 'allow' END, true
FROM shipped JOIN inserted USING (id), regexp_split_to_table(rules, '\s+') WITH ORDINALITY AS listed (rule, position);
