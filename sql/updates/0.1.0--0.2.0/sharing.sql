ALTER TABLE grants ADD audience text, ADD members_of uuid, ADD holding_id uuid;
CREATE INDEX grants_to_public ON grants (scope_id) WHERE audience <> 'members' AND revoked_at IS NULL;
CREATE INDEX grants_to_members ON grants (members_of) WHERE members_of IS NOT NULL AND revoked_at IS NULL;

ALTER TABLE scopes ADD is_private boolean;
CREATE INDEX scopes_private ON scopes (id) WHERE is_private;

SELECT tenure_update.add_required_column('permissions', 'inherits', 'boolean', 'true');
SELECT tenure_update.add_required_column('permissions', 'needs_active', 'boolean', 'false');
SELECT tenure_update.grow_signature(f::regprocedure,
    '(permission tenure.permission, description text DEFAULT NULL, side text DEFAULT NULL,
      inherits boolean DEFAULT NULL, needs_active boolean DEFAULT NULL) RETURNS void')
FROM unnest(ARRAY['tenure.define_permission(tenure.permission, text, text)',
                  'tenure.update_permission(tenure.permission, text, text)']) f;

ALTER TABLE roles ADD included_ids uuid[], ADD other_types text[] COLLATE "C";
CREATE INDEX roles_composed ON roles (id) WHERE included_ids IS NOT NULL;
