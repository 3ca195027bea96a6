"""GraphiQL in Chromium, on the demo."""

import json

import pytest
from playwright.sync_api import expect

from tests.harness.examples import EXAMPLES, printed_link, printed_token
from tests.harness.peers.browsers import watched_page
from tests.harness.processes import Processes

pytestmark = pytest.mark.browser

QUERY, HEADERS, RESULT = (
    ".graphiql-query-editor",
    ".graphiql-editor-tool .graphiql-editor:not(.hidden)",
    ".result-window",
)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Processes({"GRANTGRAPH_DATA_DIR": tmp_path_factory.mktemp("data")}) as processes:
        yield processes.serve("--demo")


@pytest.fixture
def page(browser, demo):
    with watched_page(browser, demo.url) as page:
        yield page


def text_of(page, editor):
    return page.locator(f"{editor} .CodeMirror").evaluate("(node) => node.CodeMirror.getValue()")


def type_into(page, editor, text):
    page.locator(f"{editor} .CodeMirror").evaluate("(node, text) => node.CodeMirror.setValue(text)", text)
    page.evaluate("new Promise((done) => setTimeout(done, 150))")  # GraphiQL reads an editor 100 ms after a change


def open_tab(page, name):
    page.get_by_role("tab").get_by_role("button", name=name, exact=True).click()
    expect(page.locator(QUERY)).to_contain_text(f" {name} {{")


def run(page):
    type_into(page, RESULT, "")
    page.locator(".graphiql-execute-button").click()
    expect(page.locator(RESULT)).to_contain_text("{")
    return json.loads(text_of(page, RESULT))


def who_am_i(page):
    type_into(page, QUERY, "query Me { me { name } }")
    return run(page)["data"]["me"]


def test_the_link_signs_in_and_every_example_runs_twice(page, demo):
    page.goto(printed_link(demo))
    expect(page.locator(".graphiql-tab-button")).to_have_text(list(EXAMPLES))
    assert page.url == f"{demo.url}/graphql"
    assert page.locator(".graphiql-tabs").evaluate("(bar) => bar.scrollWidth <= bar.clientWidth")
    for name, text in EXAMPLES.items():
        open_tab(page, name)
        assert text_of(page, QUERY) == text
        for _ in range(2):
            reply = run(page)
            if "\nsubscription " in text:
                assert list(reply) == ["data"]
                page.get_by_role("button", name="Stop").click()
            else:
                assert reply == {"data": demo.graphql(text)}
        expect(page.locator(".CodeMirror-lint-mark-error")).to_have_count(0)
    assert printed_token(demo) not in json.dumps(page.context.storage_state())


def test_a_subscription_signs_in_by_the_headers_editor_and_shows_changes_live(page, demo):
    page.goto(demo.url)
    open_tab(page, "Events")
    assert "UNAUTHENTICATED" in json.dumps(run(page))
    type_into(page, HEADERS, json.dumps({"Authorization": "Bearer mistyped"}))
    assert run(page) == {"errors": [{"message": "The connection ended: Forbidden"}]}
    type_into(page, HEADERS, json.dumps({"Authorization": f"Bearer {printed_token(demo)}"}))
    assert list(run(page)) == ["data"]
    demo.providers("ALPINE")
    expect(page.locator(RESULT)).to_contain_text("ALPINE")


def test_a_reload_keeps_the_tabs_and_the_sign_in_and_a_new_link_changes_the_user(page, demo):
    page.goto(printed_link(demo))
    assert who_am_i(page) == {"name": "admin"}
    page.wait_for_function("() => sessionStorage['graphiql:tabState']?.includes('query Me')")
    page.reload()
    expect(page.locator(".graphiql-tab-button")).to_have_text(["Me", *list(EXAMPLES)[1:]])
    assert run(page)["data"]["me"] == {"name": "admin"}

    token = demo.field('mutation { createToken(label: "test", user: "ben") { secret } }')["secret"]
    with page.expect_event("load"):
        page.evaluate("(token) => { location.hash = `token=${token}` }", token)
    expect(page.locator(".graphiql-tab-button")).to_have_count(len(EXAMPLES))
    assert page.url == f"{demo.url}/graphql"
    assert who_am_i(page) == {"name": "ben"}
    open_tab(page, "Groups")
    assert who_am_i(page) == {"name": "ben"}
    page.get_by_role("button", name="Add tab").click()
    assert who_am_i(page) == {"name": "ben"}


def test_a_guest_can_use_the_documentation_the_explorer_and_the_settings(page, demo):
    page.goto(demo.url)
    page.get_by_role("button", name="Show Documentation Explorer").click()
    expect(page.locator(".graphiql-doc-explorer")).to_contain_text("Subscription")
    type_into(page, QUERY, "query Mine { __typename }")
    page.get_by_role("button", name="Show GraphiQL Explorer").click()
    page.locator(".graphiql-explorer-root").get_by_text("providers", exact=True).click()
    expect(page.locator(QUERY)).to_contain_text("providers")
    assert "POLAR" in run(page)["data"]["providers"]
    page.get_by_role("button", name="Open settings dialog").click()
    page.get_by_role("button", name="Dark").click()
    expect(page.locator("body")).to_have_class("graphiql-dark")
