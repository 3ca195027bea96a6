"""Saving what was edited, unless someone else has changed it meanwhile."""

import pytest

from tests.harness.apis.applications import (
    DOC,
    SIMULATE,
    allow,
    defining,
    granting,
    grants_on,
    on,
    refused,
    registering,
    simulate,
)
from tests.harness.apis.graphql import UNREGISTER, catalog_items, rule, system
from tests.harness.client import grant, provider_object
from tests.harness.servers import lookups

ACL = """query($id: String) { acl(conceptId: $id) { revisionId grants { actions subject { groupId audience } }
    catalogItemIdentity { name collectionApplicable granuleApplicable
        collectionFilter { conceptIds entryTitles accessValue { minValue maxValue } } } } }"""
LAST_EVENT = "{ history(params: {limit: 1}) { items { after } } }"


def set_grants(acl_id, *grants, **more):
    return {"setGrants": {"aclId": acl_id, "grants": grants, **more}}


def id_of(server, name):
    return server.field("query($i: IdentityInput) { acl(identity: $i) { conceptId } }", i=on(name))["conceptId"]


def test_each_change_of_members_and_subgroups_checks_the_right_and_then_the_revision(server):
    token, outer, inner = server.user("ana"), server.group("outer"), server.group("inner")
    users, groups = ("users", ["ben"]), ("subgroupIds", [inner])
    fields = {"addMembers": users, "removeMembers": users, "addSubgroups": groups, "removeSubgroups": groups}
    for step, (field, (argument, values)) in enumerate(fields.items()):
        revision = 1 + 2 * step
        query = f"""mutation($g: String!, $v: [String!]!, $r: Int) {{
            {field}(groupId: $g, {argument}: $v, ifRevision: $r) {{ revisionId }} }}"""
        assert server.refusal(query, token, g=outer, v=values, r=99) == "FORBIDDEN"
        assert server.refusal(query, None, g=outer, v=values, r=99) == "UNAUTHENTICATED"
        assert server.refusal(query, g=outer, v=values, r=revision - 1) == "CONFLICT"
        assert server.field(query, g=outer, v=values, r=revision) == {"revisionId": revision + 1}

        stale, fresh = ({field: {"groupId": outer, argument: values, "ifRevision": revision + n}} for n in (0, 1))
        assert refused(server, stale) == f"CONFLICT changes[0]: {outer} is at revision {revision + 1}, not {revision}."
        assert refused(server, fresh, fresh).startswith("CONFLICT changes[1]")
        assert (server.refusal(SIMULATE, c=[stale]), server.refusal(SIMULATE, c=[fresh])) == ("CONFLICT", None)
        server.apply(fresh)


def test_set_group_takes_a_revision_and_zero_means_that_the_group_must_be_new(server):
    token = server.user("ana")

    def setting(revision):
        return {"setGroup": {"name": "Crew", "memberNames": ["ben"], "ifRevision": revision}}

    assert refused(server, setting(1)).startswith("CONFLICT changes[0]: There is no group named 'Crew'")
    without_group = refused(server, setting(1), token=token)
    server.apply(setting(0), setting(1))
    assert without_group.startswith("FORBIDDEN")
    assert {refused(server, setting(revision), token=token) for revision in (0, 1, 2)} == {without_group}
    assert refused(server, setting(0)).endswith("is at revision 2, not 0.")
    assert [server.refusal(SIMULATE, c=[setting(revision)]) for revision in (1, 2)] == ["CONFLICT", None]


def test_set_grants_replaces_the_grants_of_a_resource_under_the_right_and_the_revision(server, people):
    acl_id, ben = id_of(server, "doc:plan"), people["ben"]
    change = set_grants(acl_id, allow("ben", "share"), allow("zoe", "view"), ifRevision=2)
    differences = {("chloe", "doc:plan"): ["-view"], ("zoe", "doc:plan"): ["+view"]}
    assert simulate(server, change, token=people["ana"]) == (True, differences)
    server.apply(change, token=ben)
    assert [one["subject"]["user"] for one in grants_on(server, "doc:plan")] == ["ben", "zoe"]

    assert refused(server, change, token=ben).startswith("CONFLICT")
    assert server.refusal(SIMULATE, c=[change]) == "CONFLICT"
    assert server.refusal(SIMULATE, None, c=[change]) == "UNAUTHENTICATED"
    for name in "chloe", "cora":
        assert refused(server, change, token=people[name]) == (
            f"FORBIDDEN changes[0]: You do not have permission: this needs the right to update {acl_id}."
        )
    assert refused(server, set_grants("ACL1-CMR")).startswith("NOT_FOUND")
    assert refused(server, set_grants(acl_id, allow("zoe", "fly"))).startswith("INVALID")

    server.apply(granting("doc:plan", allow("dev", "view")), set_grants(acl_id, allow("eve", "view"), ifRevision=4))
    assert [one["subject"]["user"] for one in grants_on(server, "doc:plan")] == ["eve"]


def test_set_grants_keeps_the_guards_of_set_acl(server, people):
    server.apply(
        defining(DOC, conditions=[{"name": "never", "expression": "false"}]),
        granting("doc:plan", allow("zoe", "view", when="never")),
        registering("ENTITY:1", owner="ana"),
    )
    plan = id_of(server, "doc:plan")
    assert "has a condition" in refused(server, set_grants(plan, allow("zoe", "view")))
    server.apply(set_grants(plan, allow("zoe", "view", condition=None)))
    assert server.allowed("zoe", on("doc:plan"), "view")
    assert "lock you out" in refused(server, set_grants(id_of(server, "ENTITY:1")), token=people["ana"])


@pytest.mark.parametrize("kind", ["catalog items", "rule", "system", "provider", "group"])
def test_set_grants_leaves_every_kind_of_identity_as_it_is(server, kind):
    old, new = server.group("old"), server.group("new")
    server.providers("LARC")
    server.collections(*({"conceptId": f"C{n}-LARC", "entryTitle": f"t{n}"} for n in (1, 2)))
    picked = {"conceptIds": ["C1-LARC", "C2-LARC"], "accessValue": {"minValue": 1, "maxValue": 2}}
    identity, action = {
        "catalog items": (catalog_items("some", collectionFilter=picked), "read"),
        "rule": (rule("loans", "read", description="Lending."), "read"),
        "system": (system("GROUP"), "read"),
        "provider": (provider_object("LARC", "GROUP"), "read"),
        "group": ({"groupId": old}, "update"),
    }[kind]
    acl_id = server.set_acl(identity, grant(old, action))
    server.graphql(UNREGISTER, c=["C2-LARC"])
    before = server.field(ACL, id=acl_id)

    change = set_grants(acl_id, grant(new, action), ifRevision=before["revisionId"])
    assert server.refusal(SIMULATE, c=[change]) is None
    server.apply(change)
    grants = [{"actions": [action], "subject": {"groupId": new, "audience": None}}]
    assert server.field(ACL, id=acl_id) == before | {"revisionId": before["revisionId"] + 1, "grants": grants}
    assert set(server.field(LAST_EVENT)["items"][0]["after"]) == {"revisionId", "grants"}


def test_on_a_rule_set_grants_needs_create_to_bind_and_delete_to_unbind(server):
    token, crew, other = server.user("ana"), server.group("crew", ["ana"]), server.group("other")
    server.set_acl(rule("authorization/permissions", "create"), grant(crew, "create"))
    acl_id = server.set_acl(rule("loans", "read"), grant(other, "read"))
    assert refused(server, set_grants(acl_id, grant(crew, "read")), token=token).startswith("FORBIDDEN")
    server.apply(set_grants(acl_id, grant(other, "read"), grant(crew, "read")), token=token)
    assert server.allowed("ana", on("CSPACE_RESOURCE:loans"), "read")


def test_many_set_grants_take_no_more_statements_than_a_few(server, people):
    server.apply(*(registering(f"doc:{n}", "folder:work", owner="ben") for n in range(23)))
    ids = [
        one["conceptId"]
        for one in server.field('{ acls(params: {resourceType: "doc", limit: 23}) { items { conceptId } } }')["items"]
    ]
    taken = []
    for some in ids[:3], ids[3:]:
        with server.statements() as seen:
            server.apply(*(set_grants(one, allow("zoe", "view")) for one in some), token=people["ana"])
        taken.append(lookups(seen))
    assert 0 < taken[1] <= taken[0]
