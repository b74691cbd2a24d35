from . import views
from .api import route

urlpatterns = [
    route("signup", POST=views.sign_up),
    route("login", POST=views.log_in),
    route("me", DELETE=views.delete_account),
    route("orgs", GET=views.orgs, POST=views.found_org),
    route("orgs/<int:org>/members", GET=views.members),
    route("orgs/<int:org>/members/<int:user>", DELETE=views.offboard),
    route("orgs/<int:org>/invitations", POST=views.invite),
    route("orgs/<int:org>/projects", POST=views.create_project),
    route("invitations/<uuid:invitation>", POST=views.accept),
    route("join", POST=views.join),
    route("projects", GET=views.projects),
    route("projects/<int:project>/public", POST=views.make_public),
    route("projects/<int:project>/private", POST=views.make_private),
    route("projects/<int:project>/links", POST=views.create_link),
    route("projects/<int:project>/issues", GET=views.issues, POST=views.create_issues),
    route("issues/<int:issue>", GET=views.show_issue, PATCH=views.edit_issue),
    route("issues/<int:issue>/guests", POST=views.share_issue),
    route("issues/<int:issue>/comments", POST=views.add_comment),
    route("comments/<int:comment>", PATCH=views.edit_comment),
]
