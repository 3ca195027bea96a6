"""The audit of GraphQL over HTTP, and the Apollo Client example."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.harness.client import ADMIN
from tests.harness.servers import Server

pytestmark = pytest.mark.clients

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(*command, **env):
    assert (EXAMPLES / "node_modules").is_dir(), "Run these tests with make test-clients."
    done = subprocess.run(command, env=os.environ | env, cwd=EXAMPLES, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def program():
    """With types from today's schema, and checked against them."""
    run("npm", "run", "build")
    return "dist/main.js"


def test_every_must_and_should_of_the_audit_passes(server):
    results = json.loads(run("node", "audit.js", f"{server.url}/graphql"))
    assert {result["name"].split()[0] for result in results} == {"MUST", "SHOULD", "MAY"}
    assert [result for result in results if result["status"] != "ok" and not result["name"].startswith("MAY")] == []


def test_the_example_grants_checks_and_follows_events_with_persisted_queries(program, server, store_env, caplog, capfd):
    server.user("ana")
    caplog.set_level("INFO", "grantgraph")
    with Server(store_env) as logged:
        lines = run("node", program, GRANTGRAPH_URL=logged.url, GRANTGRAPH_TOKEN=ADMIN).splitlines()
    (group,) = server.field("{ groups { items { id } } }")["items"]
    (acl,) = server.field('{ acls(params: {resourceType: "KYLIN_PROJECT"}) { items { conceptId } } }')["items"]
    assert lines[:3] == ["ana may not read: NO_GRANT", "ana may read: GRANTED", f"event: CREATED GROUP {group['id']}"]
    assert lines[-1].endswith(f" ACL {acl['conceptId']}")
    # Each operation misses and is sent again in full, but for the second check, whose hash is enough.
    methods = re.findall(r'"method":"(\w+)"', capfd.readouterr().err)
    assert methods == ["POST", "POST", "GET", "POST", "POST", "POST", "POST", "POST", "GET"]
