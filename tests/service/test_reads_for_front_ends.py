"""What a front end reads to draw a page: the ACLs over a resource, the caller's own rights, and searches."""

from tests.harness.apis.applications import (
    FOLDER,
    ORG,
    allow,
    defining,
    granting,
    question,
    ref,
    registering,
    setting_acl,
)
from tests.harness.apis.graphql import catalog_items, listed, rule, system
from tests.harness.client import ADMIN, grant, provider_object, resource

RESOURCE = "query($r: ResourceRef!) { resource(ref: $r) { inheritsAcl canChangeAcl acls { name canChange } } }"
CAN_CREATE = "query($p: String) { canCreateGroup(providerId: $p) }"
MEMBERS = """query($g: String!, $s: String, $c: String) { group(params: {id: $g}) {
    found: %s(search: $s, limit: 2, cursor: $c) { count cursor items { id } } } }"""


def acls(server, name, token=ADMIN):
    """By the id of the resource that each is on, whether it can be changed."""
    return [(one["name"].split()[-1], one["canChange"]) for one in server.field(RESOURCE, token, r=ref(name))["acls"]]


def searched(server, field, group, text, token=ADMIN):
    pages = [server.field(MEMBERS % field, token, g=group, s=text)["found"]]
    while cursor := pages[-1]["cursor"]:
        pages.append(server.field(MEMBERS % field, token, g=group, s=text, c=cursor)["found"])
    names = [one["id"] for page in pages for one in page["items"]]
    assert {page["count"] for page in pages} == {len(names)}
    return names


def test_a_resource_shows_the_readable_acls_over_it_nearest_first_and_who_may_change_them(server, people):
    assert acls(server, "doc:plan") == acls(server, "doc:plan", people["ana"]) == [("plan", True), ("top", True)]
    assert acls(server, "doc:plan", people["ben"]) == acls(server, "doc:plan", people["max"]) == [("plan", True)]
    assert acls(server, "doc:plan", people["cora"]) == [("plan", False)]
    assert acls(server, "doc:plan", people["chloe"]) == []
    assert acls(server, "folder:work", people["ana"]) == [("top", True)]
    assert server.field(RESOURCE, r=ref("folder:work"))["inheritsAcl"] is False

    for name, token in people.items():
        change = granting("doc:plan", allow("zoe", "view"))
        refusal = server.refusal("mutation($c: [ChangeInput!]!) { apply(changes: $c) { count } }", token, c=[change])
        can = server.field(RESOURCE, token, r=ref("doc:plan"))["canChangeAcl"]
        assert (can, refusal) == ((False, "FORBIDDEN") if name in ("chloe", "cora") else (True, None))


def test_under_nearest_only_the_deciding_acl_shows_and_inheriting_shows_even_if_that_is_hidden(server):
    token = server.user("ben")
    server.apply(
        defining(FOLDER, inheritance="NEAREST"),
        *(registering("folder:a"), registering("folder:b", "folder:a"), registering("folder:c", "folder:b")),
    )

    def inherits(caller=ADMIN):
        return [server.field(RESOURCE, caller, r=ref(f"folder:{one}"))["inheritsAcl"] for one in "abc"]

    assert inherits() == [False, False, False]
    server.apply(setting_acl("folder:a", allow("ben", "view")))
    assert inherits() == inherits(token) == [False, True, True]
    assert acls(server, "folder:c", token) == []
    server.apply(setting_acl("folder:b"))
    assert (inherits(), acls(server, "folder:c")) == ([False, False, True], [("b", True)])


def test_a_guest_can_change_nothing_whatever_is_granted_to_guests(server, people):
    server.apply(granting("doc:plan", allow("EVERYONE", "share")))
    server.set_acl(system("GROUP"), grant("GUEST", "create", "read"))
    assert server.field(RESOURCE, None, r=ref("doc:plan")) == {
        "inheritsAcl": False,
        "canChangeAcl": False,
        "acls": [{"name": "Resource - doc - plan", "canChange": False}],
    }
    assert set(listed(server, "groups", "canChange", None)) == {False}
    assert server.field(CAN_CREATE, None) is False


def test_an_acl_of_cmr_or_a_rule_can_be_changed_by_the_rights_of_its_own_api_until_it_is_deleted(server):
    token, crew = server.user("ana"), server.group("crew", ["ana"])
    server.providers("LARC")
    server.set_acl(system("ANY_ACL"), grant(crew, "read"))
    server.set_acl(catalog_items("open"), grant("GUEST", "read"))
    rights = server.set_acl(rule("authorization/permissions", "read"), grant(crew, "read"))

    def changeable():
        found = server.field("{ acls { items { name canChange } } }", token)["items"]
        return {one["name"] for one in found if one["canChange"]}

    assert changeable() == set()
    server.set_acl(provider_object("LARC", "CATALOG_ITEM_ACL"), grant(crew, "update"))
    assert changeable() == {"open", "Provider - LARC - CATALOG_ITEM_ACL"}
    server.set_acl(rule("authorization/permissions", "create"), grant(crew, "create"))
    assert "Rule - authorization/permissions" in changeable()

    then = server.clock.text(seconds=2)
    server.clock.advance(seconds=5)
    server.apply({"deleteAcl": rights})
    past = "query($c: [CheckInput!]!, $t: DateTime) { check(checks: $c, asOf: $t) { evidence { acl { canChange } } } }"
    asked = question("ana", "CSPACE_RESOURCE:authorization/permissions", "read")
    assert server.field(past, c=[asked], t=then) == [{"evidence": [{"acl": {"canChange": False}}]}]


def test_a_user_finds_and_may_change_the_groups_that_they_manage_and_may_create_those_of_their_provider(server):
    token, leads = server.user("ana"), server.group("leads", ["ana"])
    server.providers("LARC", "NSIDC")
    managed, doomed = server.group("managed"), server.group("doomed")
    server.group("local", provider="LARC")
    server.set_acl({"groupId": managed}, grant(leads, "update"))
    server.set_acl({"groupId": doomed}, grant(leads, "delete"))
    server.set_acl(provider_object("LARC", "GROUP"), grant(leads, "read"))

    assert listed(server, "groups", "name", token) == ["local"]
    assert listed(server, "groups", "name", token, includeManaged=True) == ["local", "doomed", "managed"]
    assert listed(server, "groups", "name", token, includeManaged=True, name="MAN") == ["managed"]
    assert listed(server, "groups", "name", None, includeManaged=True) == []
    assert listed(server, "groups", "canChange", token, includeManaged=True) == [False, False, True]
    assert server.field(CAN_CREATE, token, p="LARC") is False

    server.set_acl(provider_object("LARC", "GROUP"), grant(leads, "read", "create"))
    assert listed(server, "groups", "canChange", token) == [True]
    owners = ("LARC", "NSIDC", None, "NONE")
    assert [server.field(CAN_CREATE, token, p=one) for one in owners] == [True, False, False, False]
    assert [server.field(CAN_CREATE, p=one) for one in owners] == [True, True, True, False]


def test_my_role_is_the_higher_one_and_an_administrator_has_none(server, people):
    def roles(token):
        found = server.field("{ resourceTypes { name myRole } }", token)
        return {one["name"]: one["myRole"] for one in found if one["myRole"]}

    assert (roles(people["cora"]), roles(people["max"])) == ({"doc": "CHECKER"}, {"doc": "MANAGER"})
    assert roles(ADMIN) == roles(people["ana"]) == roles(None) == {}


def test_a_step_of_via_shows_the_readable_groups_that_lead_to_its_grant(server, people):
    server.apply(
        defining(ORG),
        registering("org:acme"),
        {"setGroup": {"name": "Inner", "memberNames": ["zoe"]}},
        {"setGroup": {"name": "Outer", "subgroups": [{"name": "Inner"}]}},
        setting_acl("org:acme", allow("@Outer", "member"), allow("ben", "admin")),
        granting("doc:plan", allow("org:acme#member", "view")),
    )
    query = "query($c: [CheckInput!]!) { check(checks: $c) { evidence { via { groups { name } } } } }"
    for token, chain in (ADMIN, ["Inner", "Outer"]), (people["ben"], []):
        (decision,) = server.field(query, token, c=[question("zoe", "doc:plan", "view")])
        assert decision["evidence"] == [{"via": [{"groups": [{"name": name} for name in chain]}]}]


def test_members_are_found_by_any_part_of_their_name_in_any_case_and_form(server):
    names = ["Zoë", "Strauß", "50%", "a_b", "axb", "Chloë", "back\\slash", "Noë@Kiß.example"]
    outer, inner = server.group("outer", names), server.group("inner", ["ZOË", "aloë"])
    server.apply({"addSubgroups": {"groupId": outer, "subgroupIds": [inner]}})
    for text, found in {
        "OE\u0308": ["Zoë", "Chloë", "Noë@Kiß.example"],
        " AUSS ": ["Strauß"],
        "kiß": ["Noë@Kiß.example"],
        "%": ["50%"],
        "_": ["a_b"],
        "\\": ["back\\slash"],
        "nobody": [],
        "": names,
        None: names,
    }.items():
        assert searched(server, "members", outer, text) == found, text
    assert searched(server, "allMembers", outer, "oË") == ["aloë", "Chloë", "Noë@Kiß.example", "Zoë"]
    assert searched(server, "allMembers", inner, "z") == ["ZOË"]


def test_a_search_finds_no_member_of_a_hidden_group_and_a_guest_cannot_spell_out_a_masked_address(server):
    token, crew = server.user("ana"), server.group("crew", ["ana", "chloe@example.org"])
    own = '{ me { groups { items { members(search: "a") { %s } allMembers(search: "a") { %s } } } } }'
    nothing = {"count": 0, "items": []}
    found = server.field(own % (("count items { id }",) * 2), token)["groups"]["items"]
    assert found == [{"members": nothing, "allMembers": nothing}]

    server.set_acl(system("GROUP"), grant("GUEST", "read"), grant(crew, "read"))
    for field in "members", "allMembers":
        assert searched(server, field, crew, "chloe@", token) == ["chloe@example.org"]
        assert searched(server, field, crew, None, None) == ["ana", "chl...e@example.org"]
        for part in "count", "items { id }":
            query = f'{{ groups {{ items {{ {field}(search: "chloe@") {{ {part} }} }} }} }}'
            assert server.refusal(query, None) == "UNAUTHENTICATED"


def test_the_fields_take_no_more_statements_for_a_longer_page(server, people):
    query = """{
        resources(params: {type: "doc", limit: 99}) { items { inheritsAcl canChangeAcl acls { canChange } } }
        groups(params: {limit: 99, includeManaged: true, name: "g"}) { items { canChange
            members(search: "m") { count items { id } } allMembers(search: "m") { count items { id } } } }
        history(params: {limit: 500}) { items { objectName } } }"""
    server.set_acl(system("GROUP"), grant("REGISTERED", "read"))
    taken = []
    for numbers in range(3), range(3, 20):
        server.apply(
            *(registering(f"doc:{n}", "folder:work", owner="ben") for n in numbers),
            *({"setGroup": {"name": f"g{n}", "memberNames": [f"m{n}", "x"]}} for n in numbers),
        )
        server.apply({"deleteAcl": server.set_acl(resource("doc", str(numbers[0])))})
        with server.statements() as seen:
            data = server.graphql(query, people["ana"])
        taken.append(sum("FROM head" not in statement for statement in seen))
        assert len(data["resources"]["items"]) == numbers.stop + 1
        assert [one["allMembers"]["count"] for one in data["groups"]["items"]] == [1] * numbers.stop
    assert 0 < taken[1] <= taken[0]
