"""On generated documents, a plan gives the reply that graphql-core's own executor gives, to the byte.

Which errors graphql-core reports, and in what order, depends on how long each resolver takes. The reply to match is the
one that it gives when each resolver has finished before the next begins.
"""

import asyncio
import json
import random
from collections import Counter
from functools import cache
from inspect import isawaitable
from unittest.mock import patch

import graphql
import pytest
from strawberry.dataloader import DataLoader

from grantgraph.access.events import Via
from grantgraph.db.core import budget
from grantgraph.resolvers.context import GraphqlContext
from grantgraph.resolvers.loaders.base import BatchLoader
from grantgraph.server.graphql.executable import EXECUTABLE
from grantgraph.server.graphql.http import sign_in
from grantgraph.server.graphql.operations import Rejected, format_result
from grantgraph.server.graphql.plans import execution, plan
from tests.bad_input import sample_data as sample
from tests.harness.client import ADMIN
from tests.server.graphql.plans import zoo
from tests.server.graphql.plans.documents import Documents, parsed

pytestmark = [pytest.mark.usefixtures("no_errors_logged"), pytest.mark.filterwarnings("error")]

# graphql-core cannot dispatch our dataloaders, so under it they go Strawberry's own way.
strawberrys_dataloaders = patch.object(BatchLoader, "load", DataLoader.load)


def spelled(reply):
    """So that the order of keys counts."""
    return json.dumps(reply["data"]), reply.get("errors")


def kinds_of(reply):
    errors = reply.get("errors", [])
    if errors and "path" not in errors[0]:
        return ["bad request"]
    return ["no data" if reply["data"] is None else ["no error", "one error", "errors"][min(len(errors), 2)]]


@pytest.fixture(params=["roomy", "cramped"])
def room(request, monkeypatch):
    """When cramped, small replies go the ways of huge ones: lists in parts, early batches, and a plan that is full."""
    if request.param == "cramped":
        monkeypatch.setattr(budget, "_TURN", 60)
        monkeypatch.setattr(budget, "_PAUSE_SECONDS", 0)
        monkeypatch.setattr(execution, "MOST_WAITING", 3)
        monkeypatch.setattr(plan, "BYTES_PER_CHARACTER", 15)


@cache
def generated(kind, seed):
    """A document, its sets of variables, and the arguments of a root for each. Both kinds of room use it."""
    rng = random.Random(seed)
    text, variable_sets = Documents(zoo.AT_ONCE, rng).valid(kind)
    return text, variable_sets, [(rng.random(), rng.choice([0, 0.03, 0.15])) for _ in variable_sets]


@pytest.mark.usefixtures("room")
@pytest.mark.parametrize("kind", ["query", "mutation"])
def test_on_a_schema_with_every_shape_of_field(kind, full_run):
    async def compare(seed):
        text, variable_sets, roots = generated(kind, seed)
        document, plans = parsed(text), [zoo.plan_of(one, text) for one in (zoo.AT_ONCE, zoo.WAITING)]
        for sent, traits in zip(variable_sets, roots, strict=True):
            root, theirs = zoo.Animal(kind.title(), *traits), zoo.Context()
            expected = graphql.execute(zoo.AT_ONCE, document, root, theirs, sent).formatted
            for one in plans:
                reply = await zoo.run_plan(one, sent, root, ours := zoo.Context())
                assert (spelled(reply), ours.begun) == (spelled(expected), theirs.begun), (seed, text, sent)
            seen.update(kinds_of(expected))

    async def compare_all():
        for seed in range(2000 if full_run else 100):
            await compare(f"{kind} {seed}")

    seen = Counter()
    asyncio.run(compare_all())
    assert len(seen) == 5, seen


def test_the_data_is_also_what_graphql_core_gives_when_its_resolvers_wait():
    async def compare(seed):
        text, (sent, *_) = Documents(zoo.WAITING, random.Random(seed)).valid()
        root = zoo.Animal("Query", seed, 0.03)
        with strawberrys_dataloaders:
            expected = graphql.execute(zoo.WAITING, parsed(text), root, zoo.Context(), sent)
            expected = await expected if isawaitable(expected) else expected
            while others := asyncio.all_tasks() - {asyncio.current_task()}:  # a failed field's siblings run on
                await asyncio.wait(others)
        reply = await zoo.run_plan(zoo.plan_of(zoo.WAITING, text), sent, root)
        assert json.dumps(reply["data"]) == json.dumps(expected.data), (seed, text, sent)

    for seed in range(40):
        asyncio.run(compare(seed))


def by_graphql_core(server, text, token, sent):
    """It runs in the test's thread, and sends each resolver to the server's loop."""

    async def open_context():
        session = await server.gateway.open_session(Via.GRAPHQL)
        await sign_in(session, {"authorization": token or ""})
        await (context := GraphqlContext(session, lambda: server.url)).reset()
        return context

    def to_its_end(resolve, *arguments, **keywords):
        value = resolve(*arguments, **keywords)
        return server.run(value) if isawaitable(value) else value

    context = server.run(open_context())
    try:
        with strawberrys_dataloaders:
            result = graphql.execute(EXECUTABLE, parsed(text), None, context, sent, middleware=[to_its_end])
        return format_result(result, "")
    except Rejected as rejected:
        return {"errors": rejected.errors}
    finally:
        server.run(context.close())


@pytest.mark.parametrize("database", ["sqlite"])
def test_on_the_gateways_schema_for_any_caller(server, full_run):
    ids = sample.create_sample_data(server)
    refs = [sample.FOLDER, sample.FILE, sample.PAGE]
    targets = [{"conceptId": sample.COLLECTION}, *({"resource": ref} for ref in refs)]
    known = {
        "ResourceRef": refs,
        "TargetInput": targets,
        "IdentityInput": [{"resource": sample.FOLDER}, sample.SHARED],
        "PrincipalInput": [{"user": sample.OWNER}, {"userType": "guest"}],
        "PermissionsInput": [{"resources": refs}, {"conceptIds": [sample.GRANULE], "userId": sample.OWNER}],
        "GroupInput": [{"id": ids.group}],
        "action": ["zqview", "read"],
        "name": [sample.OWNER, "zqgroupname"],
        "conceptId": [ids.acl],
    }
    callers, seen = [ADMIN, sample.session_of(server, sample.OWNER), None], Counter()
    for seed in range(1500 if full_run else 80):
        text, variable_sets = Documents(EXECUTABLE, random.Random(seed), known).valid()
        for token, sent in zip(callers, variable_sets, strict=True):
            reply, expected = server.send(text, token, **sent), by_graphql_core(server, text, token, sent)
            assert json.dumps(reply) == json.dumps(expected), (seed, text, sent)
            seen.update(kinds_of(reply))
    assert {"no error", "one error", "no data", "bad request"} <= seen.keys(), seen


@pytest.mark.parametrize("database", ["sqlite"])
def test_on_the_introspection_query(server):
    text = graphql.get_introspection_query(specified_by_url=True, input_value_deprecation=True, one_of=True)
    assert json.dumps(server.send(text)) == json.dumps(by_graphql_core(server, text, ADMIN, {}))
