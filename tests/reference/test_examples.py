"""Cases small enough to work out on paper, so that the reference model is itself held to something."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from tests.reference import model, rights, subjects
from tests.reference.model import Grant, ResourceType, User, World, plain

NOW = datetime(2030, 1, 1, tzinfo=UTC)
ORG, FOLDER, DOC, OTHER = (("resource", *pair.split()) for pair in ("org o", "folder f", "doc d1", "doc d2"))
ANA = ("user", "ana")
ACTIONS = {"edit": ("view",), "view": (), "member": ()}


def world_with(acls, **changed_types):
    """An organisation holds a folder, which holds two documents."""
    parents = {"org": (), "folder": ("org",), "doc": ("folder",)}
    types = {name: ResourceType(ACTIONS, "CUMULATIVE", above) for name, above in parents.items()}
    types |= {name: replace(types[name], **fields) for name, fields in changed_types.items()}
    return World(types=types, resources={ORG: None, FOLDER: ORG, DOC: FOLDER, OTHER: FOLDER}, acls=acls)


def allow(subject, *actions, **more):
    return Grant(subject, actions, **more)


def deny(subject, *actions, **more):
    return Grant(subject, actions, deny=True, **more)


def held(world, target=DOC, **attributes):
    return model.permissions(world, "ana", target, NOW, attributes)


def test_a_subgroups_member_gets_the_allows_and_denies_of_the_groups_around_it():
    world = world_with({DOC: (allow(("group", "all"), "edit"), deny(("group", "staff"), "edit"))})
    world.groups = {"all": set(), "staff": set(), "crew": {"ana"}}
    world.subgroups = {"all": {"staff", "crew"}, "staff": {"crew"}}
    assert held(world) == {"view"}
    assert sorted(subjects.chains(world, "all", "ana")) == [["crew", "all"], ["crew", "staff", "all"]]


def test_a_cycle_of_holders_passes_on_only_what_enters_it():
    cycle = {DOC: (allow(("holders", OTHER, "view"), "view"),), OTHER: (allow(("holders", DOC, "view"), "view"),)}
    assert held(world_with(cycle)) == set()
    assert held(world_with(cycle | {OTHER: (*cycle[OTHER], allow(ANA, "edit"))})) == {"view"}
    assert held(world_with(cycle | {OTHER: (*cycle[OTHER], allow(ANA, "edit"), deny(ANA, "view"))})) == set()


def test_a_rule_maps_what_the_parent_holds_and_lets_denies_through():
    rule = {"inherits": {"folder": {"member": ("edit",)}}}
    assert held(world_with({ORG: (allow(ANA, "member"),)}, doc=rule)) == {"edit", "view"}
    assert held(world_with({ORG: (allow(ANA, "edit"),)}, doc=rule)) == set()
    assert held(world_with({ORG: (allow(ANA, "member"), deny(ANA, "member"))}, doc=rule)) == set()
    assert held(world_with({ORG: (allow(ANA, "member"), deny(ANA, "view"))}, doc=rule)) == {"edit"}
    assert held(world_with({ORG: (allow(ANA, "edit"),)}, doc={"inherits": {"folder": {}}})) == set()


def test_without_a_rule_an_action_passes_a_parent_that_lacks_it():
    assert held(world_with({ORG: (allow(ANA, "edit"),)}, folder={"implies": plain("member")})) == {"edit", "view"}


def test_a_joined_action_needs_all_its_operands_and_never_comes_by_name():
    joined = {
        "implies": {"edit": ("print",)} | plain("view", "member", "print"),
        "all_of": {"edit": ("view", "member")},
    }
    acls = {FOLDER: (allow(ANA, "edit"),), DOC: (allow(ANA, "member"),)}
    world = world_with(acls, doc=joined)
    assert held(world) == {"view", "member", "edit", "print"}
    assert {key for key, _ in model.decide(world, "ana", DOC, "print", NOW).evidence} == {FOLDER, DOC}
    assert held(world, OTHER) == {"view"}
    assert held(world_with(acls | {ORG: (deny(ANA, "view"),)}, doc=joined)) == {"member"}


def test_an_empty_acl_hides_the_parent_under_nearest():
    nearest = {name: {"inheritance": "NEAREST"} for name in ("org", "folder", "doc")}
    world = world_with({ORG: (allow(ANA, "view"),), DOC: ()}, **nearest)
    assert (held(world), held(world, OTHER)) == (set(), {"view"})


def test_only_an_id_that_was_never_registered_falls_back():
    world, new = world_with({FOLDER: (allow(ANA, "view"),)}, doc={"fallback": FOLDER}), ("resource", "doc", "new")
    assert held(world, new) == {"view"}
    for other in (replace(world, unregistered={new}), replace(world, resources={ORG: None})):
        assert model.decide(other, "ana", new, "view", NOW).reason == "UNKNOWN_TARGET"


def test_an_administrators_rights_stay_on_the_resource_asked_about():
    world = world_with({DOC: (allow(("holders", ORG, "member"), "view"),)}, doc={"administrators_hold_all": False})
    world.users["ana"] = User(admin=True)
    assert (held(world, FOLDER), held(world)) == (set(ACTIONS), set())
    assert rights.may_see(world, "ana", DOC, NOW)


@pytest.mark.parametrize(
    ("condition", "context", "allow_applies", "deny_applies"),
    [
        ("blocked", {"blocked": True}, True, True),
        ("blocked", {"blocked": "true"}, False, False),
        ("blocked", {}, False, True),
        ("blocked, with a type", {"blocked": "true"}, False, True),
        ("blocked, with a type", {"blocked": None}, False, True),
        ("blocked, with a type", {}, False, False),
        ("bare value", {"urgent": 1}, False, True),
        ("network", {"address": "::ffff:10.1.2.3"}, True, True),
        ("network", {"address": "2001:db8::1"}, False, False),
        ("network", {"address": "office"}, False, True),
        ("until", {}, True, True),
    ],
)
def test_a_failed_condition_stops_an_allow_and_not_a_deny(condition, context, allow_applies, deny_applies):
    named = ("c", json.dumps({"network": "10.0.0.0/8", "instant": (NOW + timedelta(hours=1)).isoformat()}))
    grants = (allow(ANA, "view", condition=named), allow(ANA, "member"), deny(ANA, "member", condition=named))
    found = held(world_with({DOC: grants}, doc={"conditions": {"c": condition}}), context=context)
    assert ("view" in found, "member" not in found) == (allow_applies, deny_applies)


def test_a_condition_is_told_of_the_resource_asked_about_or_of_the_one_that_holders_name():
    on_org = {ORG: (allow(ANA, "member", condition=("c", "{}")),)}
    acls = on_org | {OTHER: (allow(("holders", DOC, "member"), "view"),)}
    assert held(world_with(acls, org={"conditions": {"c": "odd id"}}), OTHER) == {"view"}
    assert held(world_with(acls, org={"conditions": {"c": "unlocked"}}), OTHER, resource={"locked": True}) == {"view"}
    assert held(world_with(acls, org={"conditions": {"c": "author"}}), OTHER, resource={"author": "ana"}) == {"member"}
