"""The lists of groups that belong to a user or to a group, less those that the caller may not read."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

from ...access.people import Group
from ...access.search import Page, PageRequest
from ...db.queries.groups import groups
from ...db.queries.pages import group_pages
from ..authorization import rights, scopes
from ..context import ReadContext
from ..results import NestedResults


@dataclass(frozen=True, slots=True)
class ShortLists:
    """As `NestedResults`, for lists whose ids are all at hand."""

    _ctx: ReadContext
    _ids: Sequence[list[str]]

    async def pages(self, page_request: PageRequest) -> list[Page[Group]]:
        return [group_pages.page_of(one, page_request) for one in await group_pages.in_order(self._ctx.db, self._ids)]

    async def counts(self) -> list[int]:
        return [*map(len, self._ids)]


async def _readable_among(ctx: ReadContext, ids: Sequence[list[str]]) -> set[str]:
    await ctx.budget.work(sum(map(len, ids)))
    distinct = [*{group_id for some in ids for group_id in some}]
    return set(compress(distinct, await rights.may_read_groups(ctx, distinct)))


async def by_member(ctx: ReadContext, user_keys: Sequence[str]) -> ShortLists | NestedResults[Group]:
    """All of one's own groups, and of other users' those that one may read."""
    if (ids := await group_pages.ids_by_member(ctx.db, user_keys)) is None:
        search = groups.by_member(user_keys, await scopes.of_readable_groups(ctx), ctx.caller.key)
        return NestedResults(ctx.db, search, user_keys)
    theirs = [*zip(user_keys, ids, strict=True)]
    readable = await _readable_among(ctx, [some for key, some in theirs if key != ctx.caller.key])
    return ShortLists(ctx, [[one for one in some if key == ctx.caller.key or one in readable] for key, some in theirs])


async def neighbours(ctx: ReadContext, found: Sequence[Group | None], inner: bool) -> ShortLists | NestedResults[Group]:
    """The direct subgroups or, without `inner`, the direct supergroups. `found` is what `readable` gave this caller."""
    if (ids := await group_pages.ids_of_neighbours(ctx.db, found, inner)) is None:
        search = groups.neighbours(await scopes.of_readable_groups(ctx), inner)
        return NestedResults(ctx.db, search, [group.id if group else "" for group in found])
    readable = await _readable_among(ctx, ids)
    return ShortLists(ctx, [[one for one in some if one in readable] for some in ids])
