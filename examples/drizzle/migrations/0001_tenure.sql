SELECT tenure.set_setting('self_service', 'true');

SELECT tenure.define_permission(p) FROM unnest('{ISSUE.READ,ISSUE.WRITE,COMMENT.ADD}'::text[]) p;
SELECT tenure.add_permission(r, p)
FROM unnest('{CUSTOMER.MEMBER,PROJECT.MEMBER}'::text[]) r,
     unnest('{PROJECT.LIST,ISSUE.READ,ISSUE.WRITE,COMMENT.ADD}'::text[]) p;
SELECT tenure.add_permission('CUSTOMER.MEMBER', 'PROJECT.CREATE');
SELECT tenure.create_role('Visitor', 'project', '{PROJECT.LIST,ISSUE.READ}');

-- No address is bound, because sign-up verifies none. So an invitation requires its token.
SELECT tenure.bind_users('users', 'id', username => 'username');
SELECT tenure.bind_scopes('orgs', 'customer', 'id', name => 'name',
                          creator_role => 'CUSTOMER.OWNER');
SELECT tenure.bind_scopes('projects', 'project', 'id', parent => 'org_id', name => 'name',
                          creator_role => 'PROJECT.ADMIN');

SELECT tenure.protect('orgs', 'id', 'CUSTOMER.LIST', 'CUSTOMER.UPDATE', 'customer', locked => true);
SELECT tenure.protect('projects', 'id', 'PROJECT.LIST', 'PROJECT.UPDATE', 'project',
                      on_insert => 'PROJECT.CREATE', on_delete => 'PROJECT.DELETE', locked => true);
SELECT tenure.protect('issues', 'project_id', 'ISSUE.READ', 'ISSUE.WRITE', 'project',
                      share_as => 'issue', locked => true);
SELECT tenure.protect('comments', 'issue_id', 'ISSUE.READ', via => 'issues',
                      on_insert => 'COMMENT.ADD', author => 'author_id', own => 'COMMENT.ADD',
                      on_delete => 'PROJECT.DELETE', locked => true);
SELECT tenure.create_role('Guest', 'issue', '{ISSUE.READ,COMMENT.ADD}');
