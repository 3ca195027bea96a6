"""Reading and searching groups and their members."""

from collections.abc import Sequence
from datetime import datetime
from itertools import compress
from typing import TypeVar

from ...access.actions import READ, UPDATE
from ...access.errors import Invalid, NotFound
from ...access.formats.names import check_concept_id, quoted
from ...access.people import Group
from ...access.search import GroupQuery, Page, PageRequest
from ...db.core.budget import ROW_READ
from ...db.core.search import NestedSearch
from ...db.queries.groups import group_links, groups, members, past_groups
from ...db.queries.pages import lists
from ...db.queries.pages.group_pages import GroupResults
from ...db.queries.pages.list_prefixes import CachedLists
from ..authorization import rights, scopes
from ..context import ReadContext
from ..results import Results
from . import group_lists

T = TypeVar("T")
GroupName = tuple[str | None, str]
"""A provider's id, or None for the system, and a name."""


async def get(ctx: ReadContext, group_id: str, action: str = READ) -> Group:
    """The group, if the caller may do `action` to it."""
    group = await ctx.db.one(groups.BY_ID, check_concept_id(group_id, "The group id", "AG"))
    if group is None:
        raise NotFound(f"There is no group {group_id}.")
    await rights.require(ctx, rights.on_group(group_id, action))
    return group


async def readable(ctx: ReadContext, group_ids: Sequence[str]) -> list[Group | None]:
    """In order, with None for one that is missing or that the caller may not read."""
    found = await ctx.db.many(groups.BY_ID, group_ids)
    allowed = await rights.may_read_groups(ctx, group_ids)
    return [found[group_id] if may else None for group_id, may in zip(group_ids, allowed, strict=True)]


async def readable_or_deleted(ctx: ReadContext, ids: Sequence[str]) -> dict[str, Group]:
    """By id, those that the caller may read. One that was deleted is as it last was."""
    stored = await ctx.db.many(groups.BY_ID, compress(ids, await rights.may_read_groups(ctx, ids)))
    deleted = await past_groups.as_deleted(ctx.db, [group_id for group_id, group in stored.items() if group is None])
    return deleted | {group_id: group for group_id, group in stored.items() if group}


async def named_in_grants(ctx: ReadContext, group_ids: Sequence[str], as_of: datetime | None) -> list[Group | None]:
    """As `readable`. A UUID stands for the group that is linked to it, or that was at `as_of`."""
    return await readable(ctx, await group_links.resolved(ctx.db.at(as_of), group_ids))


async def stored_by_name(ctx: ReadContext, names: Sequence[GroupName]) -> list[Group | None]:
    """In order. It checks no right."""
    keys = await ctx.budget.map(lambda one: groups.name_key(*one), names, ROW_READ)
    ids = await ctx.db.many(groups.ID_BY_NAME, keys)
    stored = await ctx.db.many(groups.BY_ID, filter(None, ids.values()))
    found = [stored.get(ids[key] or "") for key in keys]
    # Some texts that are no provider's id have the same key as the system.
    return [one if one and one.provider_id == owner else None for one, (owner, _) in zip(found, names, strict=True)]


async def named(ctx: ReadContext, names: Sequence[GroupName]) -> list[Group | None]:
    """As `readable`."""
    found = await stored_by_name(ctx, names)
    ids = [group.id for group in found if group]
    allowed = set(compress(ids, await rights.may_read_groups(ctx, ids)))
    return [group if group and group.id in allowed else None for group in found]


async def ids_for_subjects(ctx: ReadContext, names: Sequence[GroupName]) -> list[str]:
    """Synapse's API lists the names of system groups to every user. Others are known only to those concerned."""
    ctx.require_sign_in()
    found = await stored_by_name(ctx, names)
    closed = [one.id for one in found if one and one.provider_id and one.id not in ctx.principal.subject_keys]
    allowed = await rights.satisfies(
        ctx, [[*rights.on_group(one, READ), *rights.on_group(one, UPDATE)] for one in closed]
    )
    hidden = set(closed).difference(compress(closed, allowed))
    for group, (provider_id, name) in zip(found, names, strict=True):
        if group is None or group.id in hidden:
            owner = "system group" if provider_id is None else f"group of provider {quoted(provider_id)}"
            raise Invalid(f"There is no {owner} named {quoted(name)}.")
    return [group.id for group in found if group]


async def id_for_subject(ctx: ReadContext, name: str, provider_id: str | None) -> str:
    return (await ids_for_subjects(ctx, [(provider_id, name)]))[0]


async def flat_members(ctx: ReadContext, found: Sequence[Group]) -> dict[str, list[str]]:
    """By group id, with those of subgroups. For groups that `get` or `search` gave this caller, who may read them."""
    return await members.names(ctx.db, found)


async def flat_member_counts(ctx: ReadContext, found: Sequence[Group]) -> dict[str, int]:
    """The lengths of `flat_members`."""
    return await members.counts(ctx.db, found)


async def _readable_ids(ctx: ReadContext, group_ids: Sequence[str]) -> list[str]:
    return list(compress(group_ids, await rights.may_read_groups(ctx, group_ids)))


async def _pages(
    ctx: ReadContext, search: NestedSearch[T] | CachedLists[T], group_ids: Sequence[str], page_request: PageRequest
) -> list[Page[T]]:
    """In order. The page of a group that the caller may not read is empty."""
    allowed = await _readable_ids(ctx, group_ids)
    pages = dict(zip(allowed, await search.pages(ctx.db, allowed, page_request), strict=True))
    return [pages.get(group_id) or Page([], (), False) for group_id in group_ids]


async def _counts(ctx: ReadContext, search: NestedSearch[T], group_ids: Sequence[str]) -> list[int]:
    allowed = await _readable_ids(ctx, group_ids)
    counts = dict(zip(allowed, await search.counts(ctx.db, allowed), strict=True))
    return [counts.get(group_id, 0) for group_id in group_ids]


def _searched(ctx: ReadContext, name_part: str) -> str:
    """A guest sees addresses masked, and could spell them out by searching."""
    if name_part:
        ctx.require_sign_in()
    return name_part


async def member_pages(
    ctx: ReadContext, group_ids: Sequence[str], name_part: str, page_request: PageRequest
) -> list[Page[str]]:
    search = members.direct(name_part) if _searched(ctx, name_part) else lists.MEMBERS_AS_JOINED
    return await _pages(ctx, search, group_ids, page_request)


async def member_counts(ctx: ReadContext, group_ids: Sequence[str], name_part: str) -> list[int]:
    if _searched(ctx, name_part):
        return await _counts(ctx, members.direct(name_part), group_ids)
    return [group.member_count if group else 0 for group in await readable(ctx, group_ids)]


async def all_member_pages(
    ctx: ReadContext, group_ids: Sequence[str], name_part: str, page_request: PageRequest
) -> list[Page[str]]:
    """Whoever may read a group reads its members at any depth, also those of subgroups that they may not read."""
    found = await ctx.db.many(groups.BY_ID, group_ids)
    is_flat = not (_searched(ctx, name_part) or any(group and group.has_subgroups for group in found.values()))
    search = lists.MEMBERS_BY_NAME if is_flat else members.at_any_depth(group_ids, name_part)
    return await _pages(ctx, search, group_ids, page_request)


async def all_member_counts(ctx: ReadContext, group_ids: Sequence[str], name_part: str) -> list[int]:
    if _searched(ctx, name_part):
        return await _counts(ctx, members.at_any_depth(group_ids, name_part), group_ids)
    counts = await members.counts(ctx.db, [group for group in await readable(ctx, group_ids) if group])
    return [counts.get(group_id, 0) for group_id in group_ids]


async def neighbour_pages(
    ctx: ReadContext, group_ids: Sequence[str], inner: bool, page_request: PageRequest
) -> list[Page[Group]]:
    """Of the direct subgroups or, without `inner`, the direct supergroups, those that the caller may read."""
    return await (await group_lists.neighbours(ctx, await readable(ctx, group_ids), inner)).pages(page_request)


async def neighbour_counts(ctx: ReadContext, group_ids: Sequence[str], inner: bool) -> list[int]:
    return await (await group_lists.neighbours(ctx, await readable(ctx, group_ids), inner)).counts()


async def legacy_guids(ctx: ReadContext, group_ids: Sequence[str]) -> dict[str, str]:
    """By id, for those of the groups that have one. It checks no right: CMR shows them in place of an ACL's ids."""
    found = await ctx.db.many(groups.BY_ID, group_ids)
    return {group.id: group.legacy_guid for group in found.values() if group and group.legacy_guid}


async def search(ctx: ReadContext, query: GroupQuery, include_managed: bool = False) -> Results[Group]:
    scope = await (scopes.of_readable_groups(ctx) if include_managed else scopes.of_group_search(ctx))
    return GroupResults(ctx.db, query, scope)


async def own_groups(ctx: ReadContext) -> list[Group]:
    """By id."""
    found = await ctx.db.many(groups.BY_ID, ctx.principal.group_ids)
    return [group for group_id in ctx.principal.group_ids if (group := found[group_id])]
