"""Sharing with whoever holds an action on another resource."""

from itertools import pairwise

from tests.harness.apis.applications import (
    CHECK,
    ORG,
    SIMULATE,
    WHO_CAN,
    allow,
    codes,
    decision,
    defining,
    deny,
    granting,
    grants_on,
    on,
    question,
    reason,
    refused,
    registering,
    revoking,
    setting_acl,
    simulate,
    unregistering,
    what_can,
    who_can,
)
from tests.harness.client import grant, resource

MEMBERS = "org:acme#member"
SHARING = granting("folder:work", allow(MEMBERS, "edit"))


def test_checks_lists_and_evidence_follow_the_holders_at_once_in_every_gateway(start_server, drive):
    other = start_server()
    assert simulate(drive, SHARING) == (
        True,
        {(user, name): ["+edit", "+view"] for user in ("ana", "ben") for name in ("folder:work", "doc:plan")},
    )
    drive.apply(SHARING)
    assert decision(other, "ben", "doc:plan", "view")["evidence"] == [
        {
            "acl": {"name": "Resource - folder - work"},
            "groups": [],
            "via": [{"acl": {"name": "Resource - org - acme"}, "grant": {"actions": ["member"]}}],
        }
    ]
    assert who_can(other, "doc:plan", "view") == (["ana", "ben"], [])
    assert what_can(other, "ben", "edit", "folder:work") == (["doc:plan", "folder:work"], [])

    leaving = {"setGroup": {"name": "Crew", "memberNames": []}}
    assert simulate(drive, leaving)[1][("ben", "doc:plan")] == ["-edit", "-view"]
    drive.apply(leaving, granting("org:acme", deny("ana", "member")))
    assert (reason(other, "ben", "doc:plan", "view"), who_can(other, "doc:plan", "view")) == ("NO_GRANT", ([], []))
    assert codes(decision(other, "ana", "doc:plan", "view")) == ["INDIRECT_DENY"]


def test_a_cycle_grants_nothing_by_itself(drive):
    drive.apply(SHARING, granting("org:acme", allow("folder:work#view", "member")))
    assert who_can(drive, "org:acme", "member") == (["ana", "ben"], [])
    drive.apply(revoking("org:acme", "ana"))
    assert (reason(drive, "ana", "doc:plan", "view"), what_can(drive, "ana", "member", "org")) == ("NO_GRANT", ([], []))


def test_being_an_administrator_does_not_make_them_a_holder(drive):
    drive.apply(
        defining({"name": "vault", "actions": [{"name": "open"}], "manageAction": "open"}, administratorsHoldAll=False),
        registering("vault:one"),
        granting("vault:one", allow(MEMBERS, "open")),
    )
    assert [reason(drive, user, "vault:one", "open") for user in ("admin", "ana")] == ["NO_GRANT", "GRANTED"]


def test_what_cannot_be_a_holders_subject_is_invalid(drive):
    drive.resources({"type": "ENTITY", "id": "syn1", "owner": "admin"})
    for grant_, cause in [
        (deny(MEMBERS, "view"), "allows only"),
        (allow("org:nowhere#member", "view"), "'nowhere', which is not registered"),
        (allow("org:acme#guest", "view"), "'guest', which is not an action of org"),
        (allow("ship:one#member", "view"), "not of 'ship'"),
        (allow("ENTITY:syn1#read", "view"), "not of 'ENTITY'"),
    ]:
        message = refused(drive, SHARING, granting("doc:plan", grant_))
        assert message.startswith("INVALID changes[1]")
        assert cause in message
    for identity in (resource("ENTITY", "syn1"), {"systemObject": "GROUP"}):
        assert refused(drive, {"grant": {"identity": identity, "grant": allow(MEMBERS, "read")}}).startswith("INVALID")


def test_naming_holders_takes_the_right_to_read_their_acl_unless_the_action_is_usable_as_a_subject(drive):
    ana, cy = drive.user("ana"), drive.user("cy")
    drive.apply(granting("folder:work", allow("ana", "share")), granting("folder:work", allow("cy", "share")))
    assert refused(drive, SHARING, token=ana).endswith("this needs admin on Resource - org - acme.")
    drive.apply(defining(ORG, actions=[{"name": "member", "usableAsSubject": True}, {"name": "admin"}]))
    assert "acme" not in refused(drive, SHARING, token=cy)
    assert refused(drive, granting("folder:work", allow("org:acme#admin", "view")), token=ana).startswith("FORBIDDEN")
    drive.apply(SHARING, token=ana)

    kept = [allow("cy", "share"), allow(MEMBERS, "edit")]
    drive.apply(setting_acl("folder:work", *kept), token=cy)
    for wider in (allow(MEMBERS, "share"), allow(MEMBERS, "edit", expiresAt=drive.clock.text(days=1))):
        assert refused(drive, setting_acl("folder:work", kept[0], wider), token=cy).startswith("FORBIDDEN")


def test_audits_need_every_acl_and_group_behind_the_holders_and_a_check_shows_only_what_may_be_read(drive):
    cy = drive.user("cy")
    drive.apply(SHARING, granting("folder:work", allow("cy", "share")))

    def audits():
        return {
            drive.refusal(WHO_CAN, cy, p={"target": on("doc:plan"), "action": "view"}),
            drive.refusal(CHECK, cy, c=[question("ben", "doc:plan", "view")], at=drive.clock.text()),
            drive.refusal(SIMULATE, cy, c=[revoking("folder:work", MEMBERS)]),
        }

    assert [one["via"] for one in decision(drive, "ben", "doc:plan", "view", cy)["evidence"]] == [[]]
    assert audits() == {"FORBIDDEN"}
    drive.apply(granting("org:acme", allow("cy", "admin")))
    assert len(decision(drive, "ben", "doc:plan", "view", cy)["evidence"][0]["via"]) == 1
    assert audits() == {"FORBIDDEN"}
    drive.set_acl({"systemObject": "GROUP"}, grant(drive.group("Readers", ["cy"]), "read"))
    assert audits() == {None}


def test_unregistering_takes_out_the_grants_that_name_the_resource_and_leaves_their_acl(drive):
    drive.apply(SHARING)
    assert simulate(drive, unregistering("org:acme"))[1][("ana", "doc:plan")] == ["-edit", "-view"]
    drive.apply(unregistering("org:acme"), registering("org:acme", owner="eve"))
    assert (grants_on(drive, "folder:work"), reason(drive, "eve", "doc:plan", "view")) == ([], "NO_GRANT")


def test_an_action_that_a_holders_subject_names_cannot_be_removed(drive):
    drive.apply(granting("doc:plan", allow("org:acme#admin", "view")))
    without = defining(ORG, actions=[{"name": "member"}], manageAction="member")
    assert "holders of admin" in refused(drive, without)
    drive.apply(revoking("doc:plan", "org:acme#admin"), without)


def test_a_long_chain_is_followed_to_its_end_or_refused_by_the_budget(start_server, drive):
    names = ["org:acme", *(f"org:link{number}" for number in range(150))]
    links = [granting(later, allow(f"{earlier}#member", "member")) for earlier, later in pairwise(names)]
    drive.apply(*map(registering, names[1:]), *links)
    assert len(decision(drive, "ben", names[-1], "member")["evidence"][0]["via"]) == 150
    assert who_can(drive, names[-1], "member") == (["ana", "ben"], [])
    tight = start_server(max_request_work=6000)
    assert [tight.refusal(CHECK, c=[question("ben", name, "member")]) for name in (names[1], names[-1])] == [
        None,
        "LIMIT_EXCEEDED",
    ]


def test_a_list_of_users_costs_what_each_holds_and_not_all_the_roles_that_there_are(start_server, drive):
    roles, users = [f"org:role{number}" for number in range(300)], [f"user{number:03}" for number in range(300)]
    drive.apply(
        *(registering(role, owner=user) for role, user in zip(roles, users, strict=True)),
        *(granting(role, allow(f"{roles[0]}#member", "member")) for role in roles[1:3]),
        setting_acl("doc:plan", *(allow(f"{role}#member", "view") for role in roles[1:])),
    )
    tight = start_server(max_request_work=150_000)
    assert who_can(tight, "doc:plan", "view", limit=500) == (users, [])
