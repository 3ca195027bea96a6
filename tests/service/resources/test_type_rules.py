"""What a type can say beyond its actions, and how it is redefined and deleted."""

from tests.harness.apis.applications import (
    DOC,
    FOLDER,
    LADDER,
    ORG,
    allow,
    codes,
    decision,
    defining,
    deny,
    granting,
    grants_on,
    held,
    reason,
    ref,
    refused,
    registering,
    rule,
    simulate,
    subject,
    unregistering,
    what_can,
    who_can,
)

TYPES = """{ resourceTypes { name administratorsHoldAll fallbackParent { id } checkers { user } managers { user }
    actions { name allOf grantable usableAsSubject } conditions { name } inherits { parentType } } }"""
DELETE = "mutation($n: String!) { deleteResourceType(name: $n) }"
PUBLISHING = [
    *LADDER,
    {"name": "staff", "grantable": False},
    {"name": "announce"},
    {"name": "publish", "allOf": ["edit", "staff"], "implies": ["announce"]},
]
FALLING_BACK = defining(DOC, fallbackParent=ref("folder:work"))


def type_named(server, name):
    return {one["name"]: one for one in server.field(TYPES)}.get(name)


def test_a_rule_maps_what_is_held_on_the_parent_and_stops_the_other_allows_but_no_deny(drive):
    drive.apply(granting("folder:work", allow("ana", "share")), granting("doc:plan", allow("ben", "edit")))
    reading = defining(DOC, inherits=[rule("folder", edit=["view"])])
    assert simulate(drive, reading) == (True, {("ana", "doc:plan"): ["-edit", "-share"]})
    drive.apply(reading, granting("folder:work", deny("ben", "edit")))
    assert (held(drive, "ana", "doc:plan"), held(drive, "ben", "doc:plan")) == (["view"], ["view"])
    drive.apply(granting("folder:work", deny("ana", "edit")))
    assert (held(drive, "ana", "doc:plan"), codes(decision(drive, "ana", "doc:plan", "view"))) == (
        [],
        ["INDIRECT_DENY"],
    )
    drive.apply(granting("folder:work", allow("cy", "share")), defining(DOC, inherits=[rule("folder")]))
    assert who_can(drive, "doc:plan", "view") == (["ben"], [])


def test_an_action_with_all_of_takes_each_operand_and_an_owner_gets_what_can_be_granted(drive):
    drive.apply(
        defining(DOC, actions=PUBLISHING, parentTypes=["folder", "org"], inherits=[rule("org", member=["staff"])]),
        registering("doc:news", "org:acme", owner="cy"),
        granting("doc:news", allow("ana", "edit")),
    )
    assert held(drive, "cy", "doc:news") == ["announce", "edit", "share", "view"]
    assert held(drive, "ana", "doc:news") == ["announce", "edit", "publish", "staff", "view"]
    assert [one["acl"]["name"] for one in decision(drive, "ana", "doc:news", "publish")["evidence"]] == [
        "Resource - org - acme",
        "Resource - doc - news",
    ]
    assert (who_can(drive, "doc:news", "publish")[0], what_can(drive, "ana", "announce", "doc")[0]) == (
        ["ana"],
        ["doc:news"],
    )
    for action in ("publish", "staff"):
        assert refused(drive, granting("doc:news", allow("cy", action))).startswith("INVALID")
    drive.apply(granting("doc:news", deny("ana", "publish")))
    assert reason(drive, "ana", "doc:news", "publish") == "DENIED"


def test_a_definition_that_cannot_work_is_invalid_and_names_the_cause(drive):
    drive.apply(defining(DOC, inherits=[rule("folder", view=["view"])]), granting("doc:plan", allow("ana", "edit")))
    both = {"name": "both", "allOf": ["view", "edit"]}
    for change, cause in [
        (defining(DOC, actions=[*LADDER, {"name": "a", "allOf": ["b"]}, {"name": "b", "allOf": ["a"]}]), "cycle"),
        (defining(DOC, actions=[*LADDER, {"name": "a", "allOf": ["fly"]}]), "'fly'"),
        (defining(DOC, actions=[*LADDER, both, {"name": "a", "implies": ["both"]}]), "cannot imply both"),
        (defining(DOC, actions=[*LADDER, both], inherits=[rule("folder", view=["both"])]), "cannot give both"),
        (defining(DOC, inherits=[rule("folder", fly=["view"])]), "'fly'"),
        (defining(DOC, inherits=[rule("folder", view=["fly"])]), "'fly'"),
        (defining(DOC, inherits=[rule("org")]), "not in its parentTypes"),
        (defining(DOC, inherits=[rule("folder"), rule("folder")]), "twice"),
        (defining(DOC, fallbackParent=ref("org:acme")), "parentTypes"),
        (defining(DOC, actions=[LADDER[0], LADDER[1] | {"grantable": False}, LADDER[2]]), "allow edit"),
        (defining(DOC, actions=[{"name": "edit"}, {"name": "share"}]), "'view'"),
        (defining(FOLDER, actions=[{"name": "share"}]), "doc inherits from folder names 'view'"),
        (defining(DOC, checkers=[subject("nobody")]), "no account named 'nobody'"),
        (defining(DOC, managers=[subject("REGISTERED")]), "Only accounts and groups"),
        (defining(DOC, name="ENTITY", administratorsHoldAll=False), "built in"),
    ]:
        message = refused(drive, change)
        assert message.startswith("INVALID")
        assert cause in message


def test_what_a_program_does_not_know_keeps_its_value_and_null_clears_it(drive):
    new = {
        "inherits": [rule("folder")],
        "conditions": [{"name": "never", "expression": "false"}],
        "fallbackParent": ref("folder:work"),
        "administratorsHoldAll": False,
        "checkers": [subject("admin")],
        "managers": [subject("@Crew")],
    }
    marked = [{"name": "view", "usableAsSubject": True}, *PUBLISHING[1:]]
    known = [{"name": one["name"], "implies": one.get("implies")} for one in marked]
    drive.apply(defining(DOC, actions=known))
    plain = type_named(drive, "doc")
    drive.apply(defining(DOC, actions=marked, **new))
    whole = type_named(drive, "doc")
    assert all(whole[key] != plain[key] for key in (*new, "actions"))
    drive.apply(defining(DOC, actions=known))
    assert type_named(drive, "doc") == whole
    cleared = [one | dict.fromkeys(("allOf", "grantable", "usableAsSubject")) for one in known]
    drive.apply(defining(DOC, actions=cleared, **dict.fromkeys(new)))
    assert type_named(drive, "doc") == plain


def test_an_id_that_was_never_registered_falls_back_and_one_that_was_does_not(drive):
    drive.apply(granting("folder:work", allow("ana", "edit")), granting("doc:plan", deny("ana", "view", "edit")))
    assert reason(drive, "ana", "doc:new", "view") == "UNKNOWN_TARGET"
    drive.apply(FALLING_BACK)
    assert (reason(drive, "ana", "doc:new", "view"), who_can(drive, "doc:new", "edit")) == ("GRANTED", (["ana"], []))
    assert what_can(drive, "ana", "view", "doc") == ([], ["UNREGISTERED_NOT_LISTED"])
    drive.apply(unregistering("doc:plan"))
    assert {reason(drive, "ana", name, "view") for name in ("doc:plan", "doc:", f"doc:{'x' * 5000}")} == {
        "UNKNOWN_TARGET"
    }
    drive.apply(unregistering("folder:work"))
    assert reason(drive, "ana", "doc:new", "view") == "UNKNOWN_TARGET"


def test_taking_a_new_id_from_under_the_fallback_parent_needs_the_rights_of_a_move(drive):
    ana = drive.user("ana")
    creating = defining(FOLDER, actions=[*LADDER, {"name": "create"}])
    drive.apply(creating, FALLING_BACK, registering("folder:mine", owner="ana"))
    drive.apply(granting("folder:work", allow("ana", "create")))
    for change in (registering("doc:new", "folder:mine"), registering("doc:new", "folder:work", owner="ana")):
        assert refused(drive, change, token=ana).startswith("FORBIDDEN")
    drive.apply(registering("doc:new", "folder:work"), token=ana)
    drive.apply(granting("folder:work", allow("ana", "share")))
    drive.apply(registering("doc:newer", "folder:mine"), token=ana)


def test_making_a_new_id_an_alias_needs_the_rights_of_a_move_too(drive):
    app = drive.user("app")
    drive.apply(FALLING_BACK, defining(DOC, managers=[{"user": "app"}]), registering("doc:loose", alias="old"))
    drive.apply(registering("folder:top"), registering("folder:work", "folder:top"))
    drive.apply(registering("doc:gone"), unregistering("doc:gone"), granting("folder:top", deny("eve", "view")))
    drive.apply(registering("doc:loose", alias="old", name="Loose"), token=app)
    for change in (registering("doc:loose", alias="secret"), registering("doc:gone", alias="secret")):
        assert refused(drive, change, token=app).startswith("FORBIDDEN")
    drive.apply(granting("folder:work", allow("app", "share")))
    assert "deny this move would lift" in refused(drive, registering("doc:loose", alias="secret"), token=app)
    drive.apply(granting("folder:top", allow("app", "share")))
    drive.apply(registering("doc:loose", alias="secret"), token=app)


def test_an_id_that_is_taken_is_a_conflict_and_no_move_from_the_fallback_parent(drive):
    ana = drive.user("ana")
    drive.apply(FALLING_BACK, registering("doc:taken"), granting("folder:work", allow("ana", "share")))
    change = registering("doc:taken", "folder:work", owner="ana", onlyNew=True)
    assert refused(drive, change, token=ana).startswith("CONFLICT")


def test_no_spelling_of_a_fallback_parents_id_lets_a_user_register_it(server):
    ana = server.user("ana")
    note = {"name": "note", "manageAction": "read", "actions": [{"name": "read"}], "inheritance": "NEAREST"}
    server.apply(
        registering("ENTITY:syn1", owner="ana"),
        defining(note, parentTypes=["ENTITY"], fallbackParent={"type": "ENTITY", "id": "syn7"}),
    )
    for spelling in ("syn7", "SYN7", "7"):
        assert refused(server, registering(f"ENTITY:{spelling}", "ENTITY:syn1"), token=ana).startswith("FORBIDDEN")
    server.apply(registering("ENTITY:8", "ENTITY:syn1"), token=ana)


def test_administrators_can_be_left_with_no_action_and_still_see_and_manage(drive):
    closing = defining(DOC, administratorsHoldAll=False)
    assert simulate(drive, closing) == (True, {("admin", "doc:plan"): ["-edit", "-share", "-view"]})
    drive.apply(closing)
    assert (held(drive, "admin", "doc:plan"), what_can(drive, "admin", "view", "folder:work")[0]) == (
        [],
        ["folder:work"],
    )
    assert drive.field('{ resource(ref: {type: "doc", id: "plan"}) { permissions } }') == {"permissions": []}
    drive.apply(granting("doc:plan", allow("admin", "view")))
    assert (reason(drive, "admin", "doc:plan", "view"), len(grants_on(drive, "doc:plan"))) == ("GRANTED", 1)


def test_a_type_is_deleted_only_by_an_administrator_and_when_nothing_needs_it(drive):
    assert drive.refusal(DELETE, drive.user("ana"), n="org") == "FORBIDDEN"
    assert [drive.refusal(DELETE, n=name) for name in ("org", "ENTITY", "ship")] == ["INVALID", "INVALID", "NOT_FOUND"]
    drive.apply(unregistering("folder:work"))
    assert "parentTypes of doc" in drive.send(DELETE, n="folder")["errors"][0]["message"]
    assert [drive.field(DELETE, n=name) for name in ("doc", "folder")] == [True, True]
    assert (type_named(drive, "doc"), what_can(drive, "ana", "view", "doc")) == (None, ([], ["UNKNOWN_TYPE"]))


def test_notes_name_an_action_that_the_target_lacks(drive):
    assert codes(decision(drive, "ana", "org:acme", "view")) == ["UNKNOWN_ACTION"]
    assert who_can(drive, "org:acme", "view") == what_can(drive, "ana", "view", "org") == ([], ["UNKNOWN_ACTION"])


def test_one_batch_makes_types_groups_resources_and_grants_or_none_of_them(server):
    batch = [
        defining(ORG),
        {"setGroup": {"name": "Crew", "memberNames": ["ben"]}},
        defining(FOLDER, checkers=[subject("@Crew")]),
        registering("org:acme"),
        granting("org:acme", allow("@Crew", "member")),
        registering("folder:work"),
        granting("folder:work", allow("org:acme#member", "view")),
    ]
    assert refused(server, *batch, registering("doc:plan")).startswith("INVALID changes[7]")
    complete, differences = simulate(server, *batch)
    assert (complete, differences[("ben", "folder:work")], type_named(server, "org")) == (True, ["+view"], None)
    server.apply(*batch)
    assert who_can(server, "folder:work", "view") == (["ben"], [])
