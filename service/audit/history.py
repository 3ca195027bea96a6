"""Who changed what: looking back, and following along."""

import asyncio
from collections.abc import AsyncGenerator, Sequence
from dataclasses import replace
from functools import partial

from ...access.errors import Conflict, Invalid
from ...access.events import Event, ObjectType
from ...access.search import EventQuery
from ...db.queries import events, object_aliases
from ...db.queries.accounts import accounts
from ...db.queries.resources import resource_events
from ..acls import acl_reads
from ..authorization import scopes
from ..context import ReadContext
from ..groups import group_reads
from ..results import Results, SearchResults
from ..session import RequestSession

_POLL_SECONDS = 0.1
_BATCH = 200


async def search(ctx: ReadContext, query: EventQuery) -> Results[Event]:
    ctx.require_sign_in()
    if query.actor is not None and (account := await accounts.named(ctx.db, query.actor)):
        query = replace(query, actor=account.name)
    aliases = None if query.object_id is None else await object_aliases.of(ctx.db, query.object_id)
    if query.resource is None:
        return SearchResults(ctx.db, events.search(query, await scopes.of_events(ctx), aliases))
    scope = await scopes.of_resource_events(ctx, query.resource)
    readable = await resource_events.alternatives(ctx.db, query.resource, scope.acls)
    return SearchResults(ctx.db, replace(events.search(query, scope, aliases), alternatives=readable))


async def latest_names(ctx: ReadContext, objects: Sequence[tuple[ObjectType, str]]) -> list[str | None]:
    """Of groups and ACLs, deleted ones too. None for one that the caller may not read."""
    group_ids, acl_ids = (
        [one for kind, one in objects if kind is wanted] for wanted in (ObjectType.GROUP, ObjectType.ACL)
    )
    names = {one.id: one.name for one in (await group_reads.readable_or_deleted(ctx, group_ids)).values()}
    names |= {one.id: one.identity.name for one in await acl_reads.readable_or_deleted(ctx, acl_ids)}
    return [names.get(object_id) for _, object_id in objects]


async def revision(ctx: ReadContext) -> int:
    ctx.require_sign_in()
    return await events.latest_revision(ctx.db)


async def _signed_in(ctx: ReadContext) -> None:
    ctx.require_sign_in()


async def _next_events(after: int, ctx: ReadContext) -> tuple[list[Event], int]:
    """Those that the caller may read, and the last revision looked at."""
    revisions = await events.next_revisions(ctx.db, after, _BATCH)
    return await events.within(ctx.db, revisions, await scopes.of_events(ctx, revisions)), revisions.stop - 1


async def follow(session: RequestSession, after: int | None) -> AsyncGenerator[Event]:
    """Reads from the log as the subscriber takes events, so nothing piles up for a slow one."""
    version = session.version or await session.refresh()
    await session.read(_signed_in)
    first_head = version.revision
    position = first_head if after is None else after
    if position > first_head:
        raise Invalid(f"after is {after}, but the latest revision is {first_head}.")
    limits, loop = session.gateway.limits, asyncio.get_running_loop()
    while True:
        session.budget.rewind()  # a subscription has no end, so each of its steps has the budget of a request
        earlier, version = version, await session.refresh()
        await session.read(_signed_in)
        # A cache is replaced only when the process could not follow the change log from where it stood.
        if version.cache is not earlier.cache and not await session.with_reader(
            partial(events.history_includes, earlier=earlier)
        ):
            raise Conflict("The store was restored to an earlier state, so the events already sent may be undone.")
        if (lag := version.revision - max(position, first_head)) > limits.max_subscriber_lag:
            raise limits.exceeded(
                "max_subscriber_lag", f"You are {lag} revisions behind; subscribe again after {position}"
            )
        if version.revision == position:
            # All subscribers wake on the same tick, and so share one read of the head.
            await asyncio.sleep(_POLL_SECONDS - loop.time() % _POLL_SECONDS)
            continue
        batch, last = await session.read(partial(_next_events, position))
        for event in batch:
            yield event
            position = event.revision
            # A write since the batch was read may have taken away the right to the rest of it.
            if await session.refresh() is not version:
                break
            await session.read(_signed_in)
        else:
            position = last
