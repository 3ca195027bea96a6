"""The history of one resource, the names of events' objects, and the revision to follow on from."""

from tests.harness.apis.applications import allow, granting, on, ref, registering, unregistering
from tests.harness.apis.graphql import catalog_items, rule, system
from tests.harness.client import ADMIN, grant
from tests.harness.sockets import signed_in_socket

HISTORY = """query($p: HistoryInput) { history(params: $p) {
    count cursor items { revision kind objectType objectName } } }"""
NAMES = "subscription($after: ID) { events(after: $after) { objectName } }"


def events(server, token=ADMIN, **params):
    pages = [server.field(HISTORY, token, p=params | {"limit": 3})]
    while cursor := pages[-1]["cursor"]:
        pages.append(server.field(HISTORY, token, p=params | {"limit": 3, "cursor": cursor}))
    found = [one for page in pages for one in page["items"]]
    revisions = [int(one["revision"]) for one in found]
    assert (revisions, {page["count"] for page in pages}) == (sorted(set(revisions), reverse=True), {len(found)})
    return found


def story(server, name, token=ADMIN, **params):
    """Oldest first."""
    found = events(server, token, resource=ref(name), **params)
    return [f"{one['objectType']} {one['kind']}" for one in reversed(found)]


def names(server, object_id, token=ADMIN):
    return [one["objectName"] for one in events(server, token, objectId=object_id)]


def test_a_resource_has_the_events_of_its_acls_and_for_checkers_its_own(server, people):
    server.apply(registering("folder:plan", owner="ben"), registering("doc:plan", name="The plan"))
    server.apply({"deleteAcl": server.set_acl(on("doc:plan"))})
    server.apply(granting("doc:plan", allow("ben", "share")), granting("doc:plan", allow("chloe", "view")))
    first, second = ["ACL CREATED", "ACL UPDATED"], ["ACL UPDATED", "ACL DELETED", "ACL CREATED", "ACL UPDATED"]

    for token in ADMIN, people["cora"]:
        assert story(server, "doc:plan", token) == ["RESOURCE CREATED", *first, "RESOURCE UPDATED", *second]
    for token in people["ana"], people["ben"]:
        assert story(server, "doc:plan", token) == first + second
    assert story(server, "doc:plan", objectType="ACL") == first + second
    assert story(server, "doc:plan", people["ben"], objectType="RESOURCE") == []
    assert story(server, "doc:plan", actor="ben") == []
    assert story(server, "doc:plan", people["chloe"]) == story(server, "folder:plan", people["cora"]) == []
    assert story(server, "doc:unknown") == story(server, "unknown:plan", people["ana"]) == []
    assert server.refusal(HISTORY, None, p={"resource": ref("doc:plan")}) == "UNAUTHENTICATED"


def test_an_earlier_resource_of_the_same_id_is_for_administrators_and_checkers(server, people):
    server.apply(unregistering("doc:plan"))
    earlier = ["RESOURCE CREATED", "ACL CREATED", "ACL UPDATED", "ACL DELETED", "RESOURCE DELETED"]
    assert story(server, "doc:plan") == story(server, "doc:plan", people["cora"]) == earlier
    assert story(server, "doc:plan", people["ana"]) == []

    server.apply(registering("doc:plan", "folder:work", owner="ben"))
    assert story(server, "doc:plan", people["cora"]) == [*earlier, "RESOURCE CREATED", "ACL CREATED"]
    assert story(server, "doc:plan", people["ben"]) == story(server, "doc:plan", people["ana"]) == ["ACL CREATED"]


def test_a_resource_is_found_by_an_alias_or_another_spelling_and_a_name_has_the_events_of_its_rules(server):
    token, crew = server.user("ana"), server.group("crew", ["ana"])
    server.apply(registering("KYLIN_PROJECT:Sales", alias="p-1", owner="ana"))
    for name in "KYLIN_PROJECT:SALES", "KYLIN_PROJECT:p-1":
        assert (story(server, name), story(server, name, token)) == (
            ["RESOURCE CREATED", "ACL CREATED"],
            ["ACL CREATED"],
        )

    server.apply({"deleteAcl": server.set_acl(rule("Loans", "read"))})
    server.set_acl(rule("loans", "update"))
    assert story(server, "CSPACE_RESOURCE:loans", token) == story(server, "CSPACE_RESOURCE:unknown") == []
    server.set_acl(rule("authorization/permissions", "read"), grant(crew, "read"))
    assert story(server, "CSPACE_RESOURCE:loans", token) == ["ACL CREATED", "ACL DELETED", "ACL CREATED"]


def test_each_event_has_the_latest_name_of_its_object_even_after_that_is_deleted(server, people):
    server.providers("LARC")
    server.set_acl(system("GROUP"), grant("REGISTERED", "read"))
    crew = server.group("crew")
    server.graphql('mutation($g: String!) { updateGroup(id: $g, name: "Team") { id } }', g=crew)
    server.apply({"addMembers": {"groupId": crew, "users": ["zoe"]}})
    server.set_acl(catalog_items("open"))
    items, plan = server.set_acl(catalog_items("Open")), server.set_acl(on("doc:plan"))
    server.set_acl(catalog_items("Open"), grant("GUEST", "read"))

    for deleted in 0, 1:
        assert names(server, crew, people["ana"]) == ["Team"] * (3 + deleted)
        assert names(server, plan, people["ana"]) == ["Resource - doc - plan"] * (3 + deleted)
        assert names(server, items) == ["Open"] * (3 + deleted)
        if not deleted:
            server.apply({"deleteGroup": crew}, {"deleteAcl": plan}, {"deleteAcl": items})
    assert names(server, items, people["ana"]) == []
    assert [names(server, one) for one in ("plan", "ana", "doc", "LARC")] == [["doc plan"], ["ana"], ["doc"], ["LARC"]]


def test_a_subscription_goes_on_from_the_revision_of_a_query_and_names_its_objects(server, people):
    written = server.apply(granting("doc:plan", allow("zoe", "view")))
    assert server.field("{ revision }", people["ben"]) == written
    assert server.refusal("{ revision }", None) == "UNAUTHENTICATED"
    server.apply(granting("folder:top", allow("zoe", "view")), granting("doc:plan", allow("zoe", "edit")))

    with signed_in_socket(server, people["ben"]) as socket, signed_in_socket(server) as watching:
        socket.subscribe(NAMES, after=written)
        assert socket.event() == {"objectName": "Resource - doc - plan"}
        watching.subscribe(NAMES, after=server.field("{ revision }"))
        crew = server.group("crew")
        assert watching.event() == {"objectName": "crew"}
        server.graphql('mutation($g: String!) { updateGroup(id: $g, name: "Team") { id } }', g=crew)
        assert watching.event() == {"objectName": "Team"}
