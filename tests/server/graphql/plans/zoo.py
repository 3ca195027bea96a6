"""A schema with every shape of field, whose resolvers answer, fail and wait in every way.

What a field answers depends only on its object, its name and its arguments, so any two executors can be compared.
"""

import asyncio
import json
import random
from zlib import crc32

from graphql import (
    GraphQLList,
    GraphQLNonNull,
    GraphQLObjectType,
    build_schema,
    get_nullable_type,
    is_abstract_type,
    is_leaf_type,
)

from grantgraph.db.core.budget import Budget
from grantgraph.resolvers.context import GraphqlContext
from grantgraph.resolvers.loaders.base import BatchLoader
from grantgraph.server.graphql.executable import ATTRIBUTE
from grantgraph.server.graphql.plans.execution import execute
from grantgraph.server.graphql.plans.plan import Plan
from tests.server.graphql.plans.documents import parsed

_FIELDS = """
    name: String!, nick: String, age: Int, weight: Float!, tame: Boolean!, id: ID, mood: Mood, notes: JSON
    tags: [String!]!, marks: [String], grid: [[Int!]]
    friend: Cat, rival: Dog!, litter: [Cat!]!, pack: [Dog], rows: [[Cat!]!], pet: Pet, pets: [Pet!], named: Named
    echo(text: String = "plain", times: Int! = 1, mood: Mood, ids: [ID!], grid: [[Int]], notes: JSON): String
    find(filter: Filter!, more: [Filter!], by: Key): Cat
"""
_SDL = f"""
    scalar JSON
    enum Mood {{ CALM WILD }}
    input Key @oneOf {{ name: String, age: Int }}
    input Filter {{ name: String!, least: Float = 1.5, most: Int! = 9, moods: [Mood], key: Key }}
    interface Named {{ name: String! }}
    union Pet = Cat | Dog
    type Cat implements Named {{ {_FIELDS} }}
    type Dog implements Named {{ {_FIELDS} }}
    type Query {{ {_FIELDS} }}
    type Mutation {{ {_FIELDS} }}
"""
_LEAVES = {"Int": 3, "Float": 2.5, "Boolean": False, "ID": 12, "Mood": "WILD", "JSON": {"a": [1]}}


class Animal:
    def __init__(self, kind, seed, faults):
        self.kind, self.seed, self.faults = kind, seed, faults

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return self.answer(name, {})

    def answer(self, name, arguments):
        said = json.dumps(arguments, sort_keys=True)
        rng = random.Random(f"{self.seed} {name} {said}")
        if rng.random() < self.faults:
            raise ValueError(f"No {name} for {said}")
        return said if name == "echo" else self._value(AT_ONCE.get_type(self.kind).fields[name].type, rng)

    def _value(self, kind, rng):
        if rng.random() < (self.faults if isinstance(kind, GraphQLNonNull) else 0.1):
            return None
        kind, is_wrong = get_nullable_type(kind), rng.random() < self.faults
        if isinstance(kind, GraphQLList):
            items = [self._value(kind.of_type, rng) for _ in range(rng.randrange(4))]
            return rng.choice(["no list", _breaking(items)] if is_wrong else [items, items, tuple(items), iter(items)])
        if is_leaf_type(kind):
            return ["wrong"] if is_wrong else _LEAVES.get(kind.name, f"text {rng.randrange(100)}")
        return Animal(rng.choice(["Cat", "Dog"]) if is_abstract_type(kind) else kind.name, rng.random(), self.faults)


def _breaking(items):
    yield from items
    raise ValueError("The list broke off")


class Context(GraphqlContext):
    """It has no store. It notes each batch that its dataloaders fetch, and each root field as it begins."""

    def __init__(self, budget=None):
        self.budget, self._ctx, self._loaders = budget or Budget(), self, {}
        self.batches, self.begun = [], []


class EchoLoader(BatchLoader):
    def __init__(self, context, waits):
        super().__init__(context)
        self._waits = waits

    async def fetch(self, ctx, keys, /):
        ctx.batches.append(keys)
        if self._waits:
            await _next_round()
        return keys


async def _next_round():
    future = asyncio.get_running_loop().create_future()
    asyncio.get_running_loop().call_soon(future.set_result, None)
    await future


_WAITS = [
    lambda _: asyncio.sleep(0),
    lambda _: _next_round(),
    lambda context: context.loader(EchoLoader, False).load(0),
    lambda context: context.loader(EchoLoader, True).load(0),
]


def _resolver(name, waits):
    def at_once(source, info, **arguments):
        if source.kind == "Mutation":
            info.context.begun.append(name)
        return source.answer(name, arguments)

    async def later(source, info, **arguments):
        rng = random.Random(f"{source.seed} {name}")
        for wait in rng.choices(_WAITS, k=rng.randrange(3)):
            await wait(info.context)
        return at_once(source, info, **arguments)

    return later if waits else at_once


def _schema(waits):
    schema = build_schema(_SDL)
    for named in schema.type_map.values():
        if is_abstract_type(named):
            named.resolve_type = lambda value, *_: value.kind
        elif isinstance(named, GraphQLObjectType) and not named.name.startswith("__"):
            for name, field in named.fields.items():
                way = crc32(f"{named.name}{name}".encode()) % 4
                field.resolve = _resolver(name, waits and way > 1)
                if way == 0 and not field.args and named.name != "Mutation":
                    field.extensions = {ATTRIBUTE: name}
    return schema


AT_ONCE, WAITING = _schema(waits=False), _schema(waits=True)


def plan_of(schema, text):
    document = parsed(text)
    return Plan(schema, document, document.definitions[0])


async def run_plan(plan, sent=None, root=None, context=None):
    """The reply, as graphql-core formats it."""
    variables = plan.variables.coerce(sent or {}, len(json.dumps(sent)))
    if isinstance(variables, list):
        return {"data": None, "errors": [error.formatted for error in variables]}
    return (await execute(plan, variables, context or Context(), root)).formatted
