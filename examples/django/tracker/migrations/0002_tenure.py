from django.db import migrations

MODEL = """
SELECT tenure.set_setting('self_service', 'true');

SELECT tenure.define_permission(p) FROM unnest('{ISSUE.READ,ISSUE.WRITE,COMMENT.ADD}'::text[]) p;
SELECT tenure.add_permission(r, p)
FROM unnest('{CUSTOMER.MEMBER,PROJECT.MEMBER}'::text[]) r,
     unnest('{PROJECT.LIST,ISSUE.READ,ISSUE.WRITE,COMMENT.ADD}'::text[]) p;
SELECT tenure.add_permission('CUSTOMER.MEMBER', 'PROJECT.CREATE');
SELECT tenure.create_role('Visitor', 'project', '{PROJECT.LIST,ISSUE.READ}');

-- No address is bound, because sign-up verifies none. So an invitation requires its token.
SELECT tenure.bind_users('auth_user', 'id', username => 'username', is_active => 'is_active');
SELECT tenure.bind_scopes('tracker_org', 'customer', 'id', name => 'name',
                          creator_role => 'CUSTOMER.OWNER');
SELECT tenure.bind_scopes('tracker_project', 'project', 'id', parent => 'org_id', name => 'name',
                          creator_role => 'PROJECT.ADMIN');

SELECT tenure.protect('tracker_org', 'id', 'CUSTOMER.LIST', 'CUSTOMER.UPDATE', 'customer');
SELECT tenure.protect('tracker_project', 'id', 'PROJECT.LIST', 'PROJECT.UPDATE', 'project',
                      on_insert => 'PROJECT.CREATE', on_delete => 'PROJECT.DELETE');
SELECT tenure.protect('tracker_issue', 'project_id', 'ISSUE.READ', 'ISSUE.WRITE', 'project',
                      share_as => 'issue');
SELECT tenure.protect('tracker_comment', 'issue_id', 'ISSUE.READ', via => 'tracker_issue',
                      on_insert => 'COMMENT.ADD', author => 'author_id', own => 'COMMENT.ADD',
                      on_delete => 'PROJECT.DELETE');
SELECT tenure.create_role('Guest', 'issue', '{ISSUE.READ,COMMENT.ADD}');
"""


class Migration(migrations.Migration):
    dependencies = [("tracker", "0001_initial"), ("auth", "0012_alter_user_first_name_max_length")]
    operations = [migrations.RunSQL([MODEL])]
