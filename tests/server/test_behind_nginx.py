"""The pages and the APIs through nginx, which strips a path prefix."""

import pytest
from playwright.sync_api import expect

from tests.harness.apis.hdf import hdf, hdf_domain, put_entry
from tests.harness.apis.synapse import AUTH, REPO, ask_for_mail, link_in, login, outbox, read, signed, status
from tests.harness.client import ADMIN, Client, bearer
from tests.harness.peers.nginx import nginx
from tests.harness.postgres import free_port
from tests.harness.servers import Server
from tests.server.graphiql.test_graphiql_in_browser import (  # noqa: F401
    QUERY,
    RESULT,
    page,
    run,
    type_into,
    who_am_i,
)

pytestmark = pytest.mark.browser


@pytest.fixture
def gateway(tmp_path):
    port = free_port()
    base_url = f"http://127.0.0.1:{port}/authz"
    with Server({"GRANTGRAPH_DATA_DIR": str(tmp_path)}, base_url=base_url) as server, nginx(port, server.url):
        yield server


@pytest.fixture
def demo(gateway):
    """A client that goes through nginx. By this name, it makes `page` fail on any request outside its URL."""
    client = Client(gateway.settings.base_url)
    with client.http:
        yield client


@pytest.mark.parametrize("path", ["/", "/graphql/"])
def test_graphiql_loads_and_runs_queries_and_subscriptions(page, demo, path):  # noqa: F811
    page.goto(f"{demo.url}{path}#token={ADMIN}")
    assert who_am_i(page) == {"name": "admin"}
    demo.providers("POLAR")
    type_into(page, QUERY, 'subscription Live { events(after: "0") { objectId } }')
    assert list(run(page)) == ["data"]
    demo.providers("ALPINE")
    expect(page.locator(RESULT)).to_contain_text("ALPINE")


def test_the_mailed_link_sets_a_password(page, demo, gateway):  # noqa: F811
    demo.user("ines", email="ines@lab.test")
    ask_for_mail(demo, "ines")
    page.goto(link_in(outbox(gateway)[-1]))
    page.get_by_label("New password").fill("through the proxy")
    page.get_by_role("button").click()
    expect(page.get_by_role("status")).to_contain_text("Your password is set")
    assert login(demo, "ines", "through the proxy")


def test_links_can_be_followed_and_escapes_and_signatures_survive(demo, gateway):
    hdf_domain(demo, owner=None)
    demo.group("night shift/2")
    put_entry(demo, "g:night shift/2", "r")
    for link in hdf(demo, "GET", "/acls/g%3Anight%20shift%2F2").json()["hrefs"]:
        assert demo.http.get(link["href"], headers=bearer(ADMIN)).status_code == 200, link

    key = read(demo, f"{AUTH}/secretKey", demo.user("ines"))["secretKey"]
    headers = signed(key, "ines", f"/authz{REPO}/userProfile", gateway.clock.text())
    assert status(demo, f"GET {REPO}/userProfile", headers=headers) == 200


def test_authzens_metadata_is_where_clients_look_and_leads_to_its_endpoints(demo):
    origin = demo.url.removesuffix("/authz")
    metadata = demo.http.get(f"{origin}/.well-known/authzen-configuration/authz").json()
    assert metadata["policy_decision_point"] == demo.url
    body = {
        "subject": {"type": "guest", "id": ""},
        "action": {"name": "read"},
        "resource": {"type": "ENTITY", "id": "1"},
    }
    assert (
        demo.http.post(metadata["access_evaluation_endpoint"], json=body, headers=bearer(ADMIN)).json()["decision"]
        is False
    )


@pytest.mark.parametrize("path", ["/console", "/console/"])
def test_the_console_loads_reads_and_follows_changes(page, demo, path):  # noqa: F811
    page.goto(f"{demo.url}{path}#/history?token={ADMIN}")
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
    demo.providers("POLAR")
    page.get_by_role("link", name="POLAR").click()
    expect(page.locator("h1")).to_have_text("POLAR")
    assert page.url == f"{demo.url}/console#/provider?id=POLAR"
