"""The children of resources, less those that the caller may not see."""

from collections.abc import Sequence

from ...access.resource_types import Role
from ...access.search import Page, PageRequest, SortKey
from ...access.targets import Resource
from ...db.core.reader import Reader
from ...db.queries import candidates
from ...db.queries.pages import resource_pages
from ...db.queries.pages.list_prefixes import LONGEST_PREFIX
from ...db.queries.resources import resource_types
from ..authorization import grant_filters, rights
from ..context import ReadContext
from ..results import Scan

_LOOK_AHEAD = 100
_MOST_CACHED = 1000
"""Tests of more children than these, at once, leave the cache as it is."""


async def _seen(
    ctx: ReadContext, batches: Sequence[Sequence[Resource]], reader: Reader | None = None
) -> list[list[Resource]]:
    refs = [child.ref for batch in batches for child in batch]
    is_seen = iter(await rights.may_see(ctx, refs, reader or (ctx.db.for_scan() if len(refs) > _MOST_CACHED else None)))
    return [[child for child in batch if next(is_seen)] for batch in batches]


def _sort_key(child: Resource) -> SortKey:
    return (child.ref.type, child.ref.id)


async def _scan(ctx: ReadContext, parent: Resource) -> Scan[Resource]:
    """Of the children that a grant or a role could show."""
    types = await resource_types.types(ctx.db)
    checked = rights.types_with_role(ctx, types, Role.CHECKER)
    actions = {action for kind in types.values() if parent.ref.type in kind.parent_types for action in kind.actions}
    granted = await grant_filters.grant_filter(ctx.db, ctx.principal, actions, ctx.now)
    search = await candidates.children_of(ctx.db, parent.node, granted, checked)

    async def batch(page_request: PageRequest) -> Page[tuple[SortKey, Resource]]:
        page = await search.page(ctx.db, page_request)
        (seen,) = await _seen(ctx, [page.items], ctx.db.for_scan())
        return Page([(_sort_key(child), child) for child in seen], page.sort_key, page.more)

    return Scan(batch)


async def _pages_among(
    ctx: ReadContext, parents: Sequence[Resource], page_request: PageRequest, look_ahead: int
) -> dict[int, Page[Resource]]:
    """By the parent's number. It leaves out those whose page would take more children than that to fill."""
    limit, after = page_request.limit, page_request.after
    batches = await resource_pages.children(ctx.db, parents, PageRequest(limit + look_ahead, after=after))
    found: dict[int, Page[Resource]] = {}
    for parent, batch, seen in zip(parents, batches, await _seen(ctx, [one.items for one in batches]), strict=True):
        if len(seen) > limit or not batch.more:
            shown = seen[:limit]
            found[parent.node] = Page(shown, _sort_key(shown[-1]) if shown else after, len(seen) > limit)
    return found


async def pages(ctx: ReadContext, parents: Sequence[Resource], page_request: PageRequest) -> list[Page[Resource]]:
    """Two batches serve all the parents. Only a parent with many hidden children needs a scan of its own."""
    if ctx.principal.is_admin:
        return await resource_pages.children(ctx.db, parents, page_request)
    found = await _pages_among(ctx, parents, page_request, 1)
    if unfilled := [parent for parent in parents if parent.node not in found]:
        found |= await _pages_among(ctx, unfilled, page_request, _LOOK_AHEAD)
    return [found.get(parent.node) or await (await _scan(ctx, parent)).page(page_request) for parent in parents]


async def counts(ctx: ReadContext, parents: Sequence[Resource]) -> list[int]:
    if ctx.principal.is_admin:
        return await resource_pages.child_counts(ctx.db, parents)
    batches = await resource_pages.children(ctx.db, parents, PageRequest(_LOOK_AHEAD))
    seen = await _seen(ctx, [batch.items for batch in batches])
    return [
        await _count_of_many(ctx, parent, len(some)) if batch.more else len(some)
        for parent, batch, some in zip(parents, batches, seen, strict=True)
    ]


async def _count_of_many(ctx: ReadContext, parent: Resource, seen_at_first: int) -> int:
    """Where most children are seen, a scan would spare no tests, and could not use the cached list."""
    if 2 * seen_at_first > _LOOK_AHEAD and (await resource_pages.child_counts(ctx.db, [parent]))[0] <= LONGEST_PREFIX:
        (whole,) = await resource_pages.children(ctx.db, [parent], PageRequest(LONGEST_PREFIX))
        return len((await _seen(ctx, [whole.items]))[0])
    return await (await _scan(ctx, parent)).count()
