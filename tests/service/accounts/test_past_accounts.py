"""A question about the past takes accounts as they were."""

from grantgraph.access.events import Via
from grantgraph.access.formats.times import format_instant
from grantgraph.db.queries.accounts import principals
from grantgraph.service.accounts import account_changes
from grantgraph.service.accounts.account_records import AccountFields
from tests.bad_input.sample_data import as_administrator
from tests.harness.apis.accounts import DELETE, update
from tests.harness.client import grant
from tests.service.groups.helpers import TAGS, holders, reasons


def email_of(server, key, at=None):
    async def read():
        session = await server.gateway.open_session(Via.CLI)
        return await session.with_reader(lambda reader: reader.at(at).one(principals.BY_KEY, key))

    return server.run(read()).email


def test_flags_addresses_and_spellings_are_as_they_were_also_after_a_deletion(server):
    server.set_acl(TAGS, grant(server.group("Crew", ["old@lab.test"]), "create"))
    past = []

    def expect(email, users, *decided):
        past.append((server.clock(), (email, users, list(decided))))
        assert state(None) == past[-1][1]

    def state(at):
        text = at and format_instant(at)
        return email_of(server, "ana", at), holders(server, at=text), reasons(server, ["ana", "old@lab.test"], at=text)

    expect(None, ["old@lab.test"], "NO_GRANT", "GRANTED")
    server.user("Ana", email="Old@lab.test", isAdmin=True)
    expect("Old@lab.test", ["Ana", "old@lab.test"], "ADMINISTRATOR", "GRANTED")
    update(server, "ana", disabled=True)
    expect("Old@lab.test", [], "DISABLED", "DISABLED")
    update(server, "ana", email="new@lab.test")
    expect("new@lab.test", ["old@lab.test"], "DISABLED", "GRANTED")
    server.graphql(DELETE, n="ana")
    expect(None, ["old@lab.test"], "NO_GRANT", "GRANTED")
    server.user("ANA", isAdmin=True)
    expect(None, ["ANA", "old@lab.test"], "ADMINISTRATOR", "GRANTED")
    assert [(at, state(at)) for at, _ in past] == past


def test_of_several_changes_in_one_transaction_the_last_counts(server):
    async def change(ctx):
        for name in ("ana", "ben", "cy"):
            await account_changes.create(ctx, name, AccountFields(is_admin=True))
        await account_changes.update(ctx, "ana", AccountFields(disabled=True))
        await account_changes.delete(ctx, "ben")
        await account_changes.delete(ctx, "cy")
        await account_changes.create(ctx, "Cy", AccountFields(is_admin=True))

    as_administrator(server, change)
    at = server.clock.text()
    assert reasons(server, ["ana", "ben", "cy"], at=at) == ["DISABLED", "NO_GRANT", "ADMINISTRATOR"]
    assert holders(server, at=at) == ["Cy"]
