import pytest

from tests.harness.apis.applications import DOC, defining, ref, registering, revoking
from tests.harness.apis.authzen import answer, post, subject_of
from tests.harness.client import ADMIN, bearer, grant
from tests.harness.servers import lookups
from tests.rest.authzen.helpers import asking, codes

VIEW = asking("ana", "view", "doc:plan")


def reason(server, body, token=ADMIN):
    found = answer(server, "evaluation", body, token)
    assert found["decision"] is (found["context"]["reason"] in ("GRANTED", "ADMINISTRATOR"))
    return found["context"]["reason"]


def outcomes(server, body, token=ADMIN):
    """Each decision, or the status of its error."""
    found = answer(server, "evaluations", body, token)
    assert list(found) == ["evaluations"]
    assert not any(one["decision"] for one in found["evaluations"] if "error" in one["context"])
    return [one["context"].get("error", {}).get("status", one["decision"]) for one in found["evaluations"]]


def test_a_checker_is_told_the_decision_and_its_reason_and_never_a_stale_one(start_server, server, pep):
    other = start_server()
    assert answer(other, "evaluation", VIEW, pep) == {"decision": True, "context": {"reason": "GRANTED"}}
    assert [reason(other, asking(user, "view", "doc:plan"), pep) for user in ("cy", "eve", "admin")] == [
        "DENIED",
        "NO_GRANT",
        "NO_GRANT",
    ]
    assert (
        reason(other, asking("ANA", "EDIT", "doc:never-registered") | {"context": None, "extra": [1]}, pep) == "GRANTED"
    )
    server.apply(revoking("folder:work", "@Crew"))
    assert reason(other, VIEW, pep) == "NO_GRANT"


def test_properties_and_the_context_reach_the_conditions(server, pep):
    assert reason(server, asking("ana", "edit", "doc:plan", locked=True), pep) == "DENIED"
    own, foreign = (
        answer(server, "evaluation", asking(user, "share", "doc:plan", by="ana@lab.test"), pep)
        for user in ("ana", "ben")
    )
    assert (own["decision"], foreign["decision"], codes(foreign)) == (True, False, ["CONDITION_FALSE"])
    cleared = VIEW | {"subject": subject_of("dev") | {"properties": {"level": 3}}, "context": {"level": 2}}
    variants = [{}, {"context": {"level": 4}}, {"action": {"name": "view", "properties": {"raw": True}}}]
    assert [reason(server, cleared | one, pep) for one in variants] == ["GRANTED", "NO_GRANT", "NO_GRANT"]
    failed = answer(server, "evaluation", cleared | {"subject": subject_of("dev")}, pep)
    assert (codes(failed), "cleared" in str(failed)) == (["CONDITION_FAILED"], False)


def test_the_type_of_a_subject_says_who_it_is(server, pep):
    def reasons(kind, name):
        return [
            reason(server, asking("", "view", one) | {"subject": {"type": kind, "id": name}}, pep)
            for one in ("doc:plan", "doc:notice")
        ]

    assert reasons("user", "ana") == reasons("identity", "ana") == ["GRANTED", "GRANTED"]
    assert reasons("guest", "ana") == reasons("guest", "") == ["NO_GRANT", "GRANTED"]
    assert reasons("group", "ana") == reasons("User", "ana") == ["NO_GRANT", "NO_GRANT"]


def test_what_is_unknown_is_refused_without_an_error_and_an_unknown_type_takes_no_right(server, pep):
    eve = server.user("eve")
    server.apply(defining(DOC, fallbackParent=None))
    for body, token, expected in [
        (asking("ana", "view", "ship:one"), eve, ("UNKNOWN_TARGET", ["UNKNOWN_TYPE"])),
        (VIEW | {"subject": {"type": "robot", "id": "ana"}}, eve, ("NO_GRANT", ["UNKNOWN_TYPE"])),
        (asking("ana", "view", "doc:nothing"), pep, ("UNKNOWN_TARGET", [])),
        (asking("ana", "view", "doc:"), pep, ("UNKNOWN_TARGET", [])),
        (asking("ana", "fly", "doc:plan"), pep, ("NO_GRANT", ["UNKNOWN_ACTION"])),
    ]:
        found = answer(server, "evaluation", body, token)
        assert (found["decision"], (found["context"]["reason"], codes(found))) == (False, expected)


def test_catalog_items_go_by_concept_id_unless_a_type_has_that_name(server, pep):
    server.providers("POLAR")
    server.collections({"conceptId": "C1-POLAR", "entryTitle": "Tides"})
    server.granules({"conceptId": "G1-POLAR", "collectionConceptId": "C1-POLAR"})
    items = {"providerId": "POLAR", "name": "All", "collectionApplicable": True, "granuleApplicable": True}
    server.set_acl({"catalogItems": items}, grant("REGISTERED", "read"))
    names = [
        "collection:C1-POLAR",
        "granule:G1-POLAR",
        "collection:G1-POLAR",
        "granule:C1-POLAR",
        "collection:C2-POLAR",
    ]
    assert [reason(server, asking("ana", "read", one), pep) for one in names] == 2 * ["GRANTED"] + 3 * [
        "UNKNOWN_TARGET"
    ]
    server.apply(defining(DOC, name="collection", actions=[{"name": "read"}], manageAction="read"))
    assert reason(server, asking("ana", "read", names[0])) == "UNKNOWN_TARGET"


def test_asking_about_another_takes_the_right_that_graphql_asks_for(server, pep):
    ben = server.user("ben")
    assert [reason(server, asking(user, "view", "doc:plan"), ben) for user in ("ben", "guest")] == [
        "GRANTED",
        "NO_GRANT",
    ]
    for body, token in [(VIEW, ben), (asking("ana", "view", "folder:work"), pep)]:
        assert post(server, "evaluation", body, token).status_code == 403


def test_a_batch_takes_each_entity_whole_from_its_item_or_else_from_the_defaults(server, pep):
    defaults = asking("ana", "edit", "doc:plan", locked=True)
    items = [
        {},
        {"resource": ref("doc:plan")},
        {"action": {"name": "view"}, "resource": None},
        {"subject": subject_of("cy"), "resource": ref("doc:plan")},
    ]
    assert outcomes(server, defaults | {"evaluations": items}, pep) == [False, True, True, False]
    cleared = VIEW | {"subject": subject_of("dev") | {"properties": {"level": 3}}, "context": {"level": 2}}
    assert outcomes(server, cleared | {"evaluations": [{}, {"context": {"other": 1}}, {"context": {}}]}, pep) == [
        True,
        False,
        False,
    ]
    assert outcomes(server, {"resource": {}, "evaluations": [VIEW]}, pep) == [True]


def test_an_incomplete_entity_is_never_decided_as_the_default_one(server, pep):
    items = [
        {"subject": {"type": "user"}},
        {"subject": {"type": "user", "id": None}},
        {"subject": {"id": "ben"}},
        {"action": {}},
        {"resource": {"type": "doc"}},
        {"resource": {"id": "notice"}},
        {"resource": {}},
    ]
    assert outcomes(server, VIEW | {"evaluations": [{}, *items]}, pep) == [True] + [400] * len(items)


def test_a_default_without_an_id_lends_its_type(server, pep):
    defaults = VIEW | {"subject": {"type": "user"}, "resource": {"type": "doc"}}
    items = [*({"subject": {"id": user}, "resource": {"id": "plan"}} for user in ("ana", "cy")), {}]
    assert outcomes(server, defaults | {"evaluations": items}, pep) == [True, False, 400]


@pytest.mark.parametrize("items", [{}, {"evaluations": []}, {"evaluations": None}])
def test_a_batch_without_items_is_one_evaluation(server, pep, items):
    assert answer(server, "evaluations", VIEW | items, pep) == answer(server, "evaluation", VIEW, pep)
    assert post(server, "evaluations", items, pep).json() == "subject is required."


def test_an_item_that_is_malformed_or_refused_fails_alone(server, pep):
    items = [
        VIEW,
        {"subject": VIEW["subject"], "action": VIEW["action"]},
        "text",
        VIEW | {"action": {"name": 7}},
        asking("ana", "view", "folder:work"),
        VIEW | {"context": {"text": "x" * 17_000}},
        asking(" ", "view", "doc:plan"),
        asking("cy", "view", "doc:notice"),
    ]
    assert outcomes(server, {"evaluations": items}, pep) == [True, 400, 400, 400, 403, 400, 400, True]
    errors = [
        one["context"].get("error") for one in answer(server, "evaluations", {"evaluations": items}, pep)["evaluations"]
    ]
    for error, cause in zip(
        errors[1:], ["resource", "entry", "action.name", "permission", "BYTES", "subject.id"], strict=False
    ):
        assert cause in error["message"]
    assert "work" not in errors[4]["message"]


def test_each_semantic_ends_the_batch_where_it_says_and_only_answers_are_counted(server, pep):
    yes, no, bad = VIEW, asking("cy", "view", "doc:plan"), {}
    counts = server.gateway.decisions
    for semantic, items, expected in [
        ("execute_all", [no, yes, bad, no], [False, True, 400, False]),
        (None, [yes, no, yes], [True, False, True]),
        ("deny_on_first_deny", [yes, no, yes], [True, False]),
        ("deny_on_first_deny", [yes, bad, yes], [True, 400]),
        ("deny_on_first_deny", [yes, yes], [True, True]),
        ("permit_on_first_permit", [no, bad, yes, no], [False, 400, True]),
        ("permit_on_first_permit", [no, no], [False, False]),
    ]:
        counts.allowed = counts.denied = 0
        body = {"options": {"evaluations_semantic": semantic, "other": 1}, "evaluations": items}
        assert outcomes(server, body, pep) == expected
        assert (counts.allowed, counts.denied) == (expected.count(True), expected.count(False))
    metrics = server.http.get("/metrics", headers=bearer(ADMIN)).text
    assert 'grantgraph_requests_total{door="authzen",status="200"} 7.0' in metrics


def test_a_batch_takes_no_more_statements_for_being_long_even_if_items_are_refused(server, pep):
    server.apply(
        *(registering(f"{kind}:{number}", "folder:work") for number in range(60) for kind in ("doc", "folder"))
    )

    def statements(count):
        items = [asking(f"user{at}", "view", f"{kind}:{at}") for at in range(count) for kind in ("doc", "folder")]
        with server.statements() as seen:
            assert outcomes(server, {"evaluations": items}, pep) == [False, 403] * count
        return lookups(seen)

    assert statements(60) == statements(3)


def test_the_largest_batch_can_share_a_large_context_and_what_is_larger_is_refused_whole(start_server, server, pep):
    shared = VIEW | {"context": {f"h{number}": "value" for number in range(400)}}
    assert outcomes(server, shared | {"evaluations": [{}] * 10_000}, pep) == [True] * 10_000
    for gateway, body, limit in [
        (server, VIEW | {"evaluations": [{}] * 10_001}, "MAX_BATCH_ITEMS"),
        (server, asking("a" * 2_000_000, "view", "doc:plan") | {"evaluations": [{}] * 10_000}, "MAX_REQUEST_WORK"),
        (start_server(max_request_work=20_000), {"evaluations": [shared] * 20}, "MAX_REQUEST_WORK"),
    ]:
        reply = post(gateway, "evaluations", body, pep)
        assert (reply.status_code, limit in reply.json()) == (400, True)
