"""What each public function and relation is expected to do for whom, in sql/every_feature.sql.

Every call is aimed at acme. Arguments come from ARGUMENTS by name, unless the entry overrides them;
@name stands for the id of the user, scope, role, checklist or question of that name.
"""

ARGUMENTS = dict(
    scope="@web", project="@web", customer="@acme", parent="@acme", account="@engineers",
    resource="@cluster", offering="@compute", user_id="@erin", role="@auditor", name="fresh",
    checklist="@intake", question="@Purpose?", permission="DOC.READ", permissions="{DOC.READ}",
    pattern="DOC.READ", patterns="{DOC.READ}", effect="deny", scope_type="folder", key="42",
    value="20", active="false", limits='{"cpu": 9}', db_role="shop_login", format="yaml",
    account_role="@ceiling", project_role="@careful",
    from_role="PROJECT.MEMBER", to_role="@auditor", id="@invitation", paths="{*}",
    token="sesame", tbl="public.docs", index="public.docs_scope_id_idx")

MEMBER_ROLE = dict(role="PROJECT.MEMBER")
ERINS_GRANT = dict(MEMBER_ROLE, user_id="@erin")
PAGES = dict(tbl="public.pages")
CLUSTER = dict(scope="@cluster")


def entries(names, **overrides):
    return {name: overrides.get(name, {}) for name in names.split() + list(overrides)}


FUNCTIONS = {
    # Changes that neither an outsider nor a plain member may make.
    "change": entries(
        """close_review create_account create_checklist create_project
        create_project_role create_service_account create_offering delete_rule edit_user
        reorder_rules remove_permission remove_user resend_invitation
        cancel_invitation run_maintenance set_component set_external_key set_project_checklist
        set_quota set_role_active set_user_active suspend_project update_checklist update_customer
        update_offering update_permission update_project update_role update_rule update_scope
        set_customer_flags add_question change_account_grant change_role""",
        accept_invitation=dict(by="frank"), decline_invitation=dict(by="frank"),
        join_project=dict(by="frank"), create_invitation_link={},
        cancel_invitation_link=dict(id="@link"), approve_request=dict(id="@request"),
        reject_request=dict(id="@request"),
        activate_project=dict(project="@paused"), add_account=dict(role="@auditor"),
        add_availability=dict(scope="@research"), add_permission=dict(permission="ORDER.LIST"),
        add_rule=dict(pattern="X.*"), add_user=dict(user_id="@carol"),
        adjust_usage=dict(delta="1"), answer_question=dict(answer="Yes"),
        create_customer=dict(parent="@acme"),
        create_role=dict(available_in="@acme"), create_scope=dict(parent="@web"),
        create_user=dict(username="fresh"), define_permission=dict(permission="DOC.NEW"),
        define_scope_type=dict(parent_types="{project}"), delete_account=dict(account="@guests"),
        delete_checklist=dict(checklist="@draft"), delete_component=dict(name="gpu"),
        delete_customer=dict(customer="@research", cleanup="true"),
        delete_default_quota=dict(scope_type="project", name="vm"),
        delete_offering=dict(offering="@spare"), delete_permission=dict(permission="DOC.UNUSED"),
        delete_project=dict(cleanup="true"), delete_question=dict(id="@Budget?"),
        delete_quota=dict(name="cpu"), delete_role=dict(role="@unheld"),
        delete_scope=dict(scope="@nested"), delete_scope_type=dict(name="shelf"),
        delete_service_account=dict(user_id="@deployer"), delete_user=MEMBER_ROLE,
        demote=dict(user_id="@erin", first="promote('acme/web', 'erin')"),
        import_roles=dict(document="rule,permission\nDOC.READ,allow", format="csv",
                          role="@auditor"),
        invite=dict(email="fresh@example.org"),
        move_account=dict(account="@guests", parent="@engineers"),
        move_customer=dict(customer="@research", parent="@initech"),
        move_offering=dict(offering="@spare", parent="@research"),
        move_project=dict(project="@ops", customer="@research"),
        move_scope=dict(scope="@nested", parent="@web"), open_review=dict(project="@ops"),
        promote=dict(user_id="@erin"), recover_project=dict(project="@old"),
        remove_account=MEMBER_ROLE, remove_availability=dict(role="@unheld", scope="@research"),
        reset_setting=dict(name="invitation_lifetime", customer="@acme"),
        set_account_role=dict(role="@ceiling"), set_backend_id=dict(CLUSTER, backend_id="b"),
        set_default_quota=dict(scope_type="project"), set_end_date=dict(end_date="2998-01-01"),
        set_limits=CLUSTER, set_plugin_options=dict(plugin_options="{}"),
        set_project_role=dict(project_role="@careful", user_id="@alice"),
        set_setting=dict(name="review_interval", value="1 day", customer="@acme"),
        set_state=dict(CLUSTER, state="updating"), set_state_erred=CLUSTER, set_state_ok=CLUSTER,
        set_usage=dict(CLUSTER, usages='{"cpu": 1}'), transfer_ownership=dict(user_id="@erin"),
        add_public={}, remove_public={}, set_private={}, add_role_type={}, remove_role_type={},
        add_members=dict(members_of="@ops"), remove_members=dict(members_of="@ops"),
        include_role=dict(included="@unheld"), exclude_role=dict(included="@unheld"),
        grant_role=dict(user_id="@carol", role="@auditor"), revoke_role=ERINS_GRANT,
        set_grant_expiry=ERINS_GRANT, erase_user=dict(user_id="@erin"), remove_member={},
        set_user_key={}, update_account=MEMBER_ROLE, update_question=dict(id="@Budget?"),
        update_service_account=dict(user_id="@deployer"), update_user=MEMBER_ROLE),
    # What a plain member may do, and an outsider may not.
    "member's change": entries("create_resource create_resource_project", terminate=CLUSTER,
                               update_resource=dict(CLUSTER, name="renamed")),
    "any user's change": entries("use_invitation_link"),
    # Changes that take the admin level, and there an acting user who is known.
    "admin": entries("act_as_system claim_mail map_login revoke_access retry_failed_mail",
                     grant_access=dict(level="jwt"),
                     mail_sent=dict(id="@mail"), mail_failed=dict(id="@mail", error="no")),
    "admin and staff": entries("create_publication export_model",
                               prune_events=dict(before="2000-01-01")),
    "table owner": entries("unprotect allow_search disallow_search unbind",
                           bind_users=dict(key="title"), bind_scopes=dict(key="title"),
                           protect=dict(scope_column="scope_id", read="DOC.READ")),
    # Without self_service, or a row that is shared, these serve nobody.
    "switched off": entries("sign_up"),
    "switched-off question": entries("has_shared_permission"),
    "oneself": entries("", has_permission_on_row=PAGES, row_scope=PAGES),
    # Questions that only the application and admin levels have answered.
    "trusted": entries(
        """act_as act_as_key act_as_anonymous doctor explain_permission
        get_permissions
        get_connected_projects_by_permission get_users_with_permission has_all_permissions
        has_any_permission has_permission_via permitted_scopes has_permission
        has_permission_on_key require_permission""",
        has_user=MEMBER_ROLE, get_connected_projects=MEMBER_ROLE,
        get_connected_customers=dict(user_id="@olga", role="CUSTOMER.OWNER"),
        get_connected_customers_by_permission=dict(user_id="@olga")),
    # Questions about a scope, which those levels and the scope's members have answered.
    "team": entries("access_matrix count_users get_users scope_path scope_by_key",
                    user_by_key=dict(first="set_user_key('erin', 42)"),
                    get_setting=dict(name="invitation_lifetime", scope="@web")),
    # Answered at any level for whoever may see the thing.
    "visible": entries("get_team", export_roles=dict(role="@careful"),
                       scope_tree=dict(scope="@web")),
    "anyone": entries("""access_level cache_stats current_user_id current_user_key limit_access
                      preview_invitation""", is_author=dict(author="@erin")),
    # Trigger functions and an aggregate.
    "not callable": entries("enforce_lifecycle keep_author refuse_change sum"),
}

# The forms that leave out user_id ask about the acting user.
ABOUT_ONESELF = {"has_permission", "has_permission_on_key", "require_permission"}

RELATIONS = {
    # Some rows are for everybody with access; the rest are filtered.
    "partly public": """default_quotas offerings offering_components permissions role_rules roles
                        scope_types scopes settings""",
    "members see some": """accounts checklists checklist_answers checklist_completions
                           checklist_questions customers
                           permission_reviews project_role_holders projects quotas
                           resource_projects resources service_accounts user_roles users""",
    "members see none": "access_requests events invitation_links invitations role_availability",
    "admin level": "database_roles outbox",
}
