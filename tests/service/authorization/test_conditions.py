"""Grants that count only when a CEL expression lets them."""

import subprocess
import sys

import pytest

from tests.harness.apis.applications import (
    APPLY,
    CHECK,
    DOC,
    FOLDER,
    allow,
    codes,
    decision,
    defining,
    deny,
    granting,
    grants_on,
    held,
    question,
    reason,
    refused,
    registering,
    revoking,
    setting_acl,
    simulate,
    what_can,
    who_can,
)
from tests.harness.client import resource

CONDITIONS = [
    {
        "name": "office",
        "expression": "inCidr(context.ip, args.network)",
        "expects": [{"key": "args.network", "type": "STRING"}],
    },
    {
        "name": "blocked",
        "expression": "has(context.blocked) && context.blocked == true",
        "expects": [{"key": "context.blocked", "type": "BOOLEAN"}],
    },
    {"name": "colleague", "expression": "has(subject.email) && subject.email.endsWith('@lab.test')"},
]
NETWORK = {"network": "10.0.0.0/8"}
FROM_OFFICE = allow("ana", "view", when="office", args=NETWORK)
INSIDE, OUTSIDE = {"ip": "10.1.2.3"}, {"ip": "192.0.2.1"}


@pytest.fixture
def drive(drive):
    drive.apply(defining(FOLDER, conditions=CONDITIONS))
    return drive


def test_checks_lists_and_simulations_are_exact_for_the_attributes_given(drive):
    sharing = granting("folder:work", FROM_OFFICE)
    gains = {("ana", "folder:work"): ["+view"], ("ana", "doc:plan"): ["+view"]}
    assert [simulate(drive, sharing, context=one) for one in (INSIDE, OUTSIDE, {})] == [
        (True, gains),
        (True, {}),
        (False, {}),
    ]
    drive.apply(sharing)
    for context, is_allowed, note in [(INSIDE, True, None), (OUTSIDE, False, "FALSE"), ({}, False, "FAILED")]:
        told, failed = {"context": context}, ["CONDITION_FAILED"] * (note == "FAILED")
        assert codes(decision(drive, "ana", "doc:plan", "view", **told)) == [f"CONDITION_{note}"] * bool(note)
        assert held(drive, "ana", "doc:plan", **told) == ["view"] * is_allowed
        assert who_can(drive, "doc:plan", "view", attributes=told) == (["ana"] * is_allowed, failed)
        assert what_can(drive, "ana", "view", "doc", attributes=told) == (["doc:plan"] * is_allowed, failed)
    batch = [question("ana", "doc:plan", "view", context=one) for one in (INSIDE, OUTSIDE, INSIDE)]
    assert [one["reason"] for one in drive.field(CHECK, c=batch)] == ["GRANTED", "NO_GRANT", "GRANTED"]


def test_a_value_of_the_wrong_type_cannot_lift_a_deny(drive):
    drive.apply(setting_acl("folder:work", allow("ana", "view"), deny("EVERYONE", "view", when="blocked")))
    contexts = [{}, *({"blocked": value} for value in (False, True, "true", None, 1))]
    assert [reason(drive, "ana", "doc:plan", "view", context=one) for one in contexts] == 2 * ["GRANTED"] + 4 * [
        "DENIED"
    ]


def test_expressions_see_what_the_manual_says(drive):
    drive.user("Ana", email="ana@lab.test")
    told = {
        "context": {"whole": 2.0, "huge": 2**63, "half": 0.5},
        "subject": {"team": "ice"},
        "resource": {"size": 3},
        "action": {"soft": True},
    }
    outcomes = {
        "subject.id == 'ana' && subject.email == 'ana@lab.test' && subject.properties.team == 'ice'": True,
        "resource.type == 'doc' && resource.id == 'plan' && resource.properties.size == 3": True,
        "action.properties.soft && args == {}": True,
        "type(context.whole) == int && type(context.huge) == double && type(context.half) == double": True,
        "now > timestamp('2020-01-01T00:00:00Z') && now - duration('1h') < now": True,
        "inCidr('::ffff:10.0.0.1', '10.0.0.0/8') && inCidr('2001:db8::1', '2001:db8::/32')": True,
        "inCidr('10.0.0.1', '::/0') || inCidr('::1', '0.0.0.0/0')": False,
        "!inCidr('nowhere', '10.0.0.0/8')": None,
        "!inCidr('10.0.0.1', 'nowhere')": None,
        "context.half": None,
        "subject.properties.team": None,
        "1 / (context.whole - 2) == 0": None,
    }
    for expression, outcome in outcomes.items():
        drive.apply(
            defining(FOLDER, conditions=[{"name": "tried", "expression": expression}]),
            granting("folder:work", allow("ana", "view", when="tried")),
        )
        expected = {True: [], False: ["CONDITION_FALSE"], None: ["CONDITION_FAILED"]}[outcome]
        found = decision(drive, "ANA", "doc:plan", "view", **told)
        assert (found["reason"] == "GRANTED", codes(found)) == (outcome is True, expected), expression


def test_behind_a_holders_subject_the_resource_is_the_one_named_there(drive):
    there = {"name": "there", "expression": "resource.id == 'other' && resource.properties == {}"}
    drive.apply(
        defining(FOLDER, conditions=[there]),
        registering("folder:other"),
        granting("folder:other", allow("ana", "view", when="there")),
        granting("doc:plan", allow("folder:other#view", "edit")),
    )
    assert [held(drive, "ana", name, resource={"size": 3}) for name in ("doc:plan", "folder:other")] == [
        ["edit", "view"],
        [],
    ]


def test_where_a_condition_reads_the_subject_every_name_is_tried(drive):
    drive.user("cy", email="cy@lab.test")
    drive.user("eve", email="eve@elsewhere.test")
    sharing = granting("folder:work", allow("REGISTERED", "view", when="colleague"))
    assert simulate(drive, sharing)[1] == {("cy", "folder:work"): ["+view"], ("cy", "doc:plan"): ["+view"]}
    drive.apply(sharing)
    assert who_can(drive, "doc:plan", "view") == (["cy"], ["UNKNOWN_NAMES_MAY_DIFFER"])


def test_bad_expressions_and_arguments_are_invalid_and_name_the_cause(drive):
    drive.resources({"type": "ENTITY", "id": "syn1", "owner": "admin"})
    drive.apply(granting("folder:work", FROM_OFFICE))

    def expression(text, **more):
        return defining(DOC, conditions=[{"name": "one", "expression": text, **more}])

    for change, cause in [
        (expression("context.a &&\n  )"), "line 2, column 3"),
        (expression("user.name == 'a'"), "'user.name'"),
        (expression("1 + 1"), "cannot be a boolean"),
        (expression("true", expects=[{"key": "limit", "type": "NUMBER"}]), "'limit'"),
        (defining(FOLDER, conditions=[]), "use the condition office"),
        (granting("doc:plan", FROM_OFFICE), "'office'"),
        (granting("folder:work", allow("ben", "view", when="office", args={"network": 8})), "args.network"),
        (granting("folder:work", allow("ben", "view", when="office", args={"network": None})), "args.network"),
        (granting("folder:work", allow("ben", "view", when="office", args=[1])), "args"),
        (
            {"grant": {"identity": resource("ENTITY", "syn1"), "grant": allow("admin", "read", when="office")}},
            "condition",
        ),
    ]:
        message = refused(drive, change)
        assert message.startswith("INVALID")
        assert cause in message


def test_attributes_are_objects_of_bounded_size_without_nuls(drive):
    def refusal(**told):
        return drive.refusal(CHECK, c=[question("ana", "doc:plan", "view", **told)])

    assert refusal(context={"list": [0] * 900}, subject={"text": "x" * 14_000}) is None
    assert {refusal(context=one) for one in ([1], "text", {"a": "b\0c"}, {"a\0": 1})} == {"INVALID"}
    assert refusal(context={"list": [0] * 600}, subject={"list": [0] * 600}) == "LIMIT_EXCEEDED"
    assert refusal(context={"text": "é" * 9000}) == "LIMIT_EXCEEDED"
    large = allow("ben", "view", when="office", args={"text": "x" * 17_000})
    assert "GRANTGRAPH_MAX_CONDITION_BYTES" in refused(drive, granting("folder:work", large))


def test_evaluations_count_against_the_budget_by_size(start_server, drive):
    pairs = {"name": "pairs", "expression": "context.all.exists(a, a == args.n && context.all.exists(b, b < 0))"}
    grants = [allow("ana", "view", when="pairs", args={"n": number}) for number in range(30)]
    drive.apply(defining(FOLDER, conditions=[pairs]), setting_acl("folder:work", *grants))
    tight = start_server(max_request_work=100_000)
    asked = [question("ana", "doc:plan", "view", context={"all": [*range(size)]}) for size in (5, 900)]
    assert [tight.refusal(CHECK, c=[one]) for one in asked] == [None, "LIMIT_EXCEEDED"]


def test_the_gateways_own_checks_are_told_nothing(drive):
    ana = drive.user("ana")
    drive.apply(granting("folder:work", FROM_OFFICE | {"actions": ["share"]}))
    assert refused(drive, granting("doc:plan", allow("ben", "view")), token=ana).startswith("FORBIDDEN")
    assert drive.refusal(APPLY, c=[], r=[question("ana", "doc:plan", "view", context=INSIDE)]) == "INVALID"


def test_whoever_may_not_read_the_acl_learns_only_the_outcome(drive):
    ana = drive.user("ana")
    drive.apply(granting("folder:work", FROM_OFFICE))
    (full,), (bare,) = (decision(drive, "ana", "doc:plan", "view", *token)["notes"] for token in ([], [ana]))
    assert [[word in note["message"] for word in ("office", "work", "ip", "allow")] for note in (full, bare)] == [
        [True] * 4,
        [False] * 4,
    ]
    shown = [drive.field("{ resourceTypes { conditions { expression } } }", token) for token in (None, ana)]
    assert ["inCidr" in str(one) for one in shown] == [False, True]


def test_grants_merge_only_on_equal_terms_and_writing_back_without_the_condition_is_refused(drive):
    def terms():
        return sorted((one["actions"], str(one["condition"])) for one in grants_on(drive, "folder:work"))

    elsewhere = allow("ana", "view", when="office", args={"network": "::/0"})
    drive.apply(
        *(granting("folder:work", one) for one in (FROM_OFFICE, elsewhere, FROM_OFFICE | {"actions": ["edit"]}))
    )
    assert [actions for actions, _ in terms()] == [["view"], ["view", "edit"]]
    unaware = setting_acl("folder:work", allow("Ana", "view"))
    assert "condition: null" in refused(drive, unaware)
    drive.apply(granting("folder:work", allow("ana", "view")))
    assert len(terms()) == 3
    drive.apply(revoking("folder:work", "ana", actions=["view"]))
    assert terms() == [(["edit"], str({"name": "office", "args": NETWORK}))]
    drive.apply(setting_acl("folder:work", allow("ana", "view", condition=None)))
    assert terms() == [(["view"], "None")]


@pytest.mark.slow
def test_the_cel_library_is_not_imported_until_a_type_has_a_condition():
    program = "import sys, grantgraph.server.app, grantgraph.cli.main; print('cel_expr_python' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "False\n"


def test_the_cause_of_a_failure_does_not_quote_an_address(drive):
    expressions = {"keyed": "args.limits[subject.email] > 1", "inside": 'inCidr(subject.email, "10.0.0.0/8")'}
    token = drive.user("olga")
    drive.user("ben", email="private@example.org")
    drive.apply(
        defining(DOC, conditions=[{"name": name, "expression": one} for name, one in expressions.items()]),
        granting("doc:plan", allow("olga", "share")),
        *(granting("doc:plan", allow("ben", "view", when=name, args={"limits": {}})) for name in expressions),
    )
    found = decision(drive, "ben", "doc:plan", "view", token)
    assert codes(found) == ["CONDITION_FAILED"] * 2
    assert "private" not in str(found)


def test_a_variable_inside_a_json_value_is_refused_with_the_way_out(server):
    query = """query($wind: Int) { permissions(params: {resources: [], attributes: {context: {winds: [$wind]}}}) {
        count } }"""
    (error,) = server.send(query, wind=8)["errors"]
    assert (error["extensions"]["code"], "as one variable" in error["message"]) == ("INVALID", True)
