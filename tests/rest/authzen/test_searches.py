from tests.harness.apis.applications import allow, granting, registering
from tests.harness.apis.authzen import answer, found, post, subject_of
from tests.harness.client import grant
from tests.rest.authzen.helpers import asking, codes

VIEW = asking("ana", "view", "doc:plan")
NOTHING = {"page": {"next_token": "", "count": 0, "total": 0}, "results": []}


def test_a_checker_finds_subjects_resources_and_actions_and_what_is_searched_for_needs_no_id(server, pep):
    assert found(server, "subject", VIEW, pep) == ["Ana", "ben"]
    assert found(server, "subject", asking("", "EDIT", "doc:notice") | {"subject": {"type": "identity"}}, pep) == [
        "Ana",
        "ben",
        "cy",
    ]
    assert found(server, "resource", VIEW | {"resource": {"type": "doc", "id": 7}}, pep) == [
        "/maps/{id}",
        "notice",
        "plan",
    ]
    assert found(server, "resource", asking("guest", "view", "doc:"), pep) == ["notice"]
    assert found(server, "action", VIEW | {"action": "ignored"}, pep, limit=1) == ["edit", "view"]


def test_attributes_count_in_every_search(server, pep):
    authored = asking("ana", "share", "doc:plan", by="ana@lab.test", locked=True)
    assert found(server, "subject", authored, pep) == ["Ana"]
    assert found(server, "action", authored, pep) == ["share", "view"]
    cleared = VIEW | {"subject": subject_of("dev") | {"properties": {"level": 3}}, "context": {"level": 2}}
    assert len(found(server, "resource", cleared, pep)) == 3
    failing = cleared | {"subject": subject_of("dev")}
    assert codes(answer(server, "search/resource", failing, pep)) == ["UNREGISTERED_NOT_LISTED", "CONDITION_FAILED"]
    for page in ({}, {"limit": 1, "properties": {"total": False}}):
        assert "CONDITION_FAILED" in codes(answer(server, "search/subject", failing | {"page": page}, pep))


def test_a_subject_search_says_when_guests_or_all_who_are_signed_in_are_allowed(server, pep):
    def audiences(name):
        context = answer(server, "search/subject", asking("ana", "view", name), pep).get("context", {})
        return {key: value for key, value in context.items() if key != "notes"}

    server.apply(granting("doc:/maps/{id}", allow("REGISTERED", "view")))
    names = ("doc:plan", "doc:/maps/{id}", "doc:notice")
    assert list(map(audiences, names)) == [{}, {"registered": True}, {"guest": True, "registered": True}]
    assert [found(server, "subject", asking("guest", "view", name), pep) for name in names] == [[], [], ["guest"]]


def test_what_is_unknown_gives_an_empty_list(server, pep):
    eve = server.user("eve")
    for searched in ("subject", "resource", "action"):
        for body in (asking("ana", "view", "ship:one"), VIEW | {"subject": {"type": "robot", "id": "ana"}}):
            reply = answer(server, f"search/{searched}", body, eve)
            assert (codes(reply), reply | {"context": None}) == (["UNKNOWN_TYPE"], NOTHING | {"context": None})
        assert post(server, f"search/{searched}", VIEW, eve).status_code == 403
    assert answer(server, "search/action", asking("nobody", "", "doc:plan"), pep) == NOTHING
    for searched in ("subject", "action"):
        for name in ("folder:nothing", "collection:C1-NOWHERE", "granule:junk"):
            assert answer(server, f"search/{searched}", asking("ana", "view", name)) == NOTHING
    for searched in ("subject", "resource"):
        reply = answer(server, f"search/{searched}", asking("ana", "fly", "doc:plan"), pep)
        assert (reply["results"], codes(reply)) == ([], ["UNKNOWN_ACTION"])


def test_a_search_for_catalog_items_needs_their_provider_or_their_collection(server):
    server.providers("POLAR")
    server.collections(*({"conceptId": f"C{at}-POLAR", "entryTitle": f"Tides {at}"} for at in range(3)))
    server.granules({"conceptId": "G1-POLAR", "collectionConceptId": "C1-POLAR"})
    items = {"providerId": "POLAR", "name": "All", "collectionApplicable": True, "granuleApplicable": True}
    server.set_acl({"catalogItems": items}, grant("REGISTERED", "read"))
    assert found(server, "resource", asking("ana", "read", "collection:", provider="POLAR")) == [
        f"C{at}-POLAR" for at in range(3)
    ]
    assert found(server, "resource", asking("ana", "read", "granule:", collection="C1-POLAR")) == ["G1-POLAR"]
    assert found(server, "resource", asking("ana", "read", "granule:", collection="junk")) == []
    for body, field in [
        (asking("ana", "read", "collection:"), "provider"),
        (asking("ana", "read", "collection:", provider=7), "provider"),
        (asking("ana", "read", "granule:", provider="POLAR"), "collection"),
    ]:
        reply = post(server, "search/resource", body)
        assert (reply.status_code, f"resource.properties.{field}" in reply.json()) == (400, True)


def test_a_page_holds_at_most_2000_results_and_the_total_is_that_of_now(server, pep):
    server.apply(*(registering(f"doc:n{number:04}", "folder:work") for number in range(2000)))
    first = answer(server, "search/resource", VIEW, pep)
    assert (next(iter(first)), first["page"]["count"], first["page"]["total"]) == ("page", 2000, 2003)
    assert answer(server, "search/resource", VIEW | {"page": {"limit": 10**9}}, pep) == first
    server.apply(registering("doc:a", "folder:work"))
    last = answer(server, "search/resource", VIEW | {"page": {"token": first["page"]["next_token"]}}, pep)
    assert last["page"] == {"next_token": "", "count": 3, "total": 2004}
    assert [one["id"] for one in last["results"]] == ["n1999", "notice", "plan"]


def test_a_list_that_is_too_long_to_count_can_be_paged_without_its_total(start_server, server, pep):
    server.apply(*(registering(f"doc:n{number:04}", "folder:work") for number in range(1500)))
    tight, body = (
        start_server(max_request_work=30_000),
        asking("ana", "view", "folder:") | {"resource": {"type": "doc"}},
    )
    server.apply(
        granting("folder:work", allow("eve", "view")),
        {
            "revoke": {
                "identity": {"resource": {"type": "folder", "id": "work"}},
                "subject": {"audience": "EVERYONE"},
                "effect": "DENY",
            }
        },
    )
    body["subject"] = subject_of("eve")
    assert "MAX_REQUEST_WORK" in post(tight, "search/resource", body | {"page": {"limit": 5}}, pep).json()
    page = answer(tight, "search/resource", body | {"page": {"limit": 5, "properties": {"total": False}}}, pep)["page"]
    assert (sorted(page), page["count"]) == (["count", "next_token"], 5)


def test_a_token_belongs_to_its_search_and_a_limit_of_nothing_only_counts(server, pep):
    counted = answer(server, "search/resource", VIEW | {"page": {"limit": 0}}, pep)
    assert (counted["results"], counted["page"]["total"]) == ([], 3)
    resumed = VIEW | {"page": {"token": counted["page"]["next_token"]}}
    assert answer(server, "search/resource", resumed, pep)["page"]["count"] == 3

    token = answer(server, "search/resource", VIEW | {"page": {"limit": 1}}, pep)["page"]["next_token"]
    same = VIEW | {"page": {"token": token, "limit": 1}}
    assert answer(server, "search/resource", same | {"context": {}}, pep)["results"] == [
        {"type": "doc", "id": "notice"}
    ]
    for searched, body, field in [
        ("subject", same, "page.token"),
        ("resource", same | {"action": {"name": "edit"}}, "page.token"),
        ("resource", same | {"context": {"level": 1}}, "page.token"),
        ("resource", VIEW | {"page": {"token": token, "limit": 2}}, "page.limit"),
        *(("resource", VIEW | {"page": {"token": one}}, "page.token") for one in ("junk", "W10=", 7)),
        *(("resource", VIEW | {"page": {"limit": one}}, "page.limit") for one in (-1, 1.5, "1", True)),
        ("resource", VIEW | {"page": []}, "page"),
    ]:
        reply = post(server, f"search/{searched}", body, pep)
        assert (reply.status_code, reply.json().startswith(field)) == (400, True), body
