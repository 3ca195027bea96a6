"""What the tests of accounts share."""

from functools import reduce

from sqlalchemy import Text, cast, func, literal_column, select, union_all

from grantgraph.access.events import Via
from grantgraph.db.tables import ACCOUNT
from tests.harness.client import ADMIN

CREATE = "mutation($u: UserInput!) { createUser(user: $u) { name } }"
UPDATE = "mutation($u: UserInput!) { updateUser(user: $u) { name } }"
DELETE = "mutation($n: String!) { deleteUser(name: $n) }"
LOGIN = "mutation($n: String!, $p: String!) { login(name: $n, password: $p) { secret user { name } } }"
CHANGE_PASSWORD = "mutation($a: String!, $b: String!) { changePassword(current: $a, new: $b) }"
NEW_TOKEN = """mutation($u: String, $e: DateTime) {
    createToken(label: "script", user: $u, expiresAt: $e) { secret token { id expiresAt } } }"""


def update(server, name, token=ADMIN, **fields):
    """The code of the refusal, or None."""
    return server.refusal(UPDATE, token, u={"name": name, **fields})


def who(server, token):
    return server.field("{ me { name } }", token)["name"]


def _constant(text):
    """Written into the SQL, as hundreds of parameters would take longer than the reading."""
    return literal_column(f"'{text}'", Text)


def _rows_as_text(table):
    values = (func.coalesce(cast(column, Text), _constant("NULL"), type_=Text) for column in table.c)
    return select(reduce(lambda line, value: line + _constant(" | ") + value, values, _constant(table.name)))


_EVERY_ROW = union_all(*map(_rows_as_text, ACCOUNT.metadata.tables.values()))


def stored_text(server):
    """Every row of every table."""

    async def dump(reader):
        return "\n".join(sorted(text for (text,) in await reader.rows(_EVERY_ROW)))

    async def look():
        return await (await server.gateway.open_session(Via.CLI)).with_reader(dump)

    return server.run(look())
