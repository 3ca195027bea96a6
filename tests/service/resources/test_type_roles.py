"""Checkers and managers of a type, and the list of resources that a caller may see."""

import pytest

from tests.harness.apis.accounts import DELETE, update
from tests.harness.apis.applications import (
    CHECK,
    DOC,
    FOLDER,
    SIMULATE,
    WHAT_CAN,
    allow,
    decision,
    defining,
    deny,
    granting,
    grants_on,
    held,
    name_of,
    question,
    reason,
    refused,
    registering,
    setting_acl,
    simulate,
    subject,
    unregistering,
    what_can,
    who_can,
)
from tests.harness.client import ADMIN

ROLES = "{ resourceTypes { name checkers { user group { name } } managers { user } } }"
HISTORY = "{ history(params: {limit: 100}) { count items { objectType objectId before after } } }"
RESOURCES = "query($p: ResourcesInput) { resources(params: $p) { count cursor items { type id } } }"


@pytest.fixture
def app(drive):
    """The token of an account that is in the group Apps. Acme's members may edit the folder."""
    token = drive.user("app")
    drive.apply(
        {"setGroup": {"name": "Backends", "memberNames": ["app"]}},
        {"setGroup": {"name": "Apps", "subgroups": [{"name": "Backends"}]}},
        granting("folder:work", allow("org:acme#member", "edit")),
        granting("doc:plan", allow("@Crew", "view")),
    )
    return token


def roles_of(server, name, token=ADMIN):
    (found,) = [(one["checkers"], one["managers"]) for one in server.field(ROLES, token) if one["name"] == name]
    return found


def listed(server, token, **params):
    names, cursor = [], None
    while True:
        page = server.field(RESOURCES, token, p={"limit": 2, "cursor": cursor, **params})
        names += map(name_of, page["items"])
        if not (cursor := page["cursor"]):
            assert page["count"] == len(names)
            return names


def test_a_checker_gets_complete_answers_about_anyone_and_evidence_only_from_its_types(drive, app):
    assert drive.refusal(CHECK, app, c=[question("ben", "doc:plan", "view")]) == "FORBIDDEN"
    drive.apply(defining(DOC, checkers=[subject("@Apps")]))
    assert decision(drive, "ben", "doc:plan", "view", app)["evidence"] == [
        {"acl": {"name": "Resource - doc - plan"}, "groups": [], "via": []}
    ]
    assert reason(drive, "ana", "doc:plan", "edit", app, at=drive.clock.text()) == "GRANTED"
    assert reason(drive, "ana", "doc:nothing", "edit", app) == "UNKNOWN_TARGET"
    assert held(drive, "ana", "doc:plan", app) == ["edit", "view"]
    assert who_can(drive, "doc:plan", "edit", app) == (["ana", "ben"], [])
    assert what_can(drive, "ana", "edit", "doc", app) == (["doc:plan"], [])
    assert what_can(drive, "ana", "edit", "folder:work", app) == (["doc:plan"], ["OTHER_TYPES_NOT_LISTED"])
    assert (len(grants_on(drive, "doc:plan", app)), grants_on(drive, "folder:work", app)) == (1, None)
    assert drive.field("{ acls { items { name } } }", app)["items"] == [{"name": "Resource - doc - plan"}]
    seen = drive.field(HISTORY, app)
    assert (sorted(one["objectType"] for one in seen["items"]), seen["count"]) == (["ACL", "RESOURCE"], 2)
    assert "work" not in str(seen)


def test_a_checker_holds_nothing_changes_nothing_and_asks_about_no_other_type(drive, app):
    drive.apply(defining(DOC, checkers=[subject("app")]))
    assert held(drive, "app", "doc:plan", app) == []
    assert drive.refusal(CHECK, app, c=[question("ben", "folder:work", "view")]) == "FORBIDDEN"
    for scope in ({"resourceType": "folder"}, {"collectionsOf": "POLAR"}):
        asked = {"principal": {"user": "ben"}, "action": "view", "scope": scope}
        assert drive.refusal(WHAT_CAN, app, p=asked) == "FORBIDDEN"
    for change in (granting("doc:plan", allow("app", "view")), registering("doc:new"), unregistering("doc:plan")):
        assert refused(drive, change, token=app).startswith("FORBIDDEN")
        assert drive.refusal(SIMULATE, app, c=[change]) == "FORBIDDEN"


def test_a_manager_does_all_that_an_administrator_may_do_to_its_types_and_no_more(drive, app):
    drive.apply(defining(DOC, managers=[subject("@Apps")]))
    own = [registering("doc:memo", owner="cy", alias="m1"), setting_acl("doc:plan", deny("ana", "edit"))]
    assert simulate(drive, *own, token=app) == simulate(drive, *own)
    drive.apply(*own, registering("doc:memo", owner="dev"), token=app)
    assert who_can(drive, "doc:memo", "share", app) == (["dev"], [])
    for change in (
        registering("doc:new", "folder:work"),
        registering("doc:plan", parent=None),
        granting("folder:work", allow("app", "share")),
        granting("doc:plan", allow("org:acme#member", "view")),
        defining(DOC, checkers=[]),
        {"setGroup": {"name": "Crew", "memberNames": ["app"]}},
    ):
        assert refused(drive, change, token=app).startswith("FORBIDDEN")
    drive.apply(defining(FOLDER, managers=[subject("app")]))
    drive.apply(registering("doc:new", "folder:work", owner="cy"), registering("doc:plan", parent=None), token=app)
    drive.apply(unregistering("folder:work"), unregistering("doc:plan"), token=app)
    assert listed(drive, app) == ["doc:memo"]


def test_only_administrators_see_the_roles_and_a_role_ends_with_its_account_or_group(drive, app):
    drive.apply(defining(DOC, checkers=[subject("@Apps")], managers=[subject("App")]))
    assert roles_of(drive, "doc") == ([{"user": None, "group": {"name": "Apps"}}], [{"user": "app"}])
    assert roles_of(drive, "doc", app) == roles_of(drive, "doc", None) == (None, None)
    assert "Apps" not in str(drive.field(HISTORY, app))
    update(drive, "app", disabled=True)
    assert drive.refusal(CHECK, app, c=[question("ben", "doc:plan", "view")]) == "UNAUTHENTICATED"
    drive.graphql(DELETE, n="app")
    drive.apply({"deleteGroup": drive.field('{ groupNamed(name: "Apps") { id } }')["id"]})
    assert roles_of(drive, "doc") == ([], [])
    assert drive.refusal(CHECK, drive.user("app"), c=[question("ben", "doc:plan", "view")]) == "FORBIDDEN"


def test_resources_lists_what_the_caller_may_see(drive, app):
    ana, cy = drive.user("ana"), drive.user("cy")
    drive.apply(
        registering("folder:home"),
        registering("doc:100%", "folder:home", name="Straße", owner="cy"),
        registering("doc:Plans", "folder:work"),
        defining(DOC, checkers=[subject("app")]),
    )
    docs = ["doc:100%", "doc:Plans", "doc:plan"]
    assert listed(drive, ADMIN) == [*docs, "folder:home", "folder:work", "org:acme"]
    assert listed(drive, ADMIN, rootsOnly=True) == ["folder:home", "folder:work", "org:acme"]
    assert listed(drive, ana) == [*docs[1:], "folder:work", "org:acme"]
    assert listed(drive, ana, rootsOnly=True, type="doc") == listed(drive, None) == []
    assert listed(drive, cy, rootsOnly=True) == ["doc:100%"]
    assert listed(drive, app) == listed(drive, app, rootsOnly=True) == docs
    for token in (ADMIN, app):
        found = [listed(drive, token, prefix=prefix) for prefix in ("PLAN", "STRASS", "100%", "%", "_")]
        assert found == [docs[1:], docs[:1], docs[:1], [], []]
