"""Users and system groups by name and number, for the APIs that do not know our ids.

Any signed-in user may list the names of system groups here, as Synapse's API does. Their members stay closed.
"""

from collections.abc import Collection, Sequence

from ...access.formats.names import fold_name
from ...access.people import BUILT_IN_GROUPS, DirectoryEntry
from ...access.search import PageRequest
from ...access.subjects import Subject, SubjectKind
from ...db.queries.accounts import accounts, directory
from ...db.queries.groups import groups
from ..authorization import scopes
from ..context import ReadContext


async def by_ids(ctx: ReadContext, ids: Collection[int]) -> dict[int, DirectoryEntry]:
    ctx.require_sign_in()
    return await directory.by_ids(ctx.db, ids)


async def search(
    ctx: ReadContext, page_request: PageRequest, prefix: str = "", with_users: bool = True
) -> tuple[int, list[DirectoryEntry]]:
    """The number of matches, and one page of them."""
    ctx.require_sign_in()
    found = directory.search(prefix, with_users)
    ids = (await found.page(ctx.db, page_request)).items
    principal = await directory.by_ids(ctx.db, ids)
    return await found.count(ctx.db), [principal[number] for number in ids]


async def users(ctx: ReadContext, page_request: PageRequest) -> tuple[int, list[DirectoryEntry]]:
    ctx.require_sign_in()
    found = accounts.search()
    return await found.count(ctx.db), [
        DirectoryEntry.user(one) for one in (await found.page(ctx.db, page_request)).items
    ]


async def groups_of(ctx: ReadContext, principal_id: int, page_request: PageRequest) -> tuple[int, list[DirectoryEntry]]:
    """All of one's own system groups, and of another user's those that one may read. Only users are in groups."""
    member = (await by_ids(ctx, [principal_id])).get(principal_id)
    if member is None or member.account is None:
        return 0, []
    key = member.account.key
    visible = groups.by_member([key], await scopes.of_readable_groups(ctx), ctx.caller.key).of(key)
    found = directory.listed_groups(visible)
    page = await found.page(ctx.db, page_request)
    return await found.count(ctx.db), [DirectoryEntry.group(group) for group in page.items]


async def users_named(ctx: ReadContext, names: Sequence[str]) -> list[DirectoryEntry | None]:
    found = await ctx.db.many(accounts.BY_KEY, map(fold_name, names))
    return [DirectoryEntry.user(account) if (account := found[fold_name(name)]) else None for name in names]


async def system_groups_named(ctx: ReadContext, names: Sequence[str]) -> list[DirectoryEntry | None]:
    ids = await ctx.db.many(groups.ID_BY_NAME, [groups.name_key(None, name) for name in names])
    found = await ctx.db.many(groups.BY_ID, [group_id for group_id in ids.values() if group_id])
    return [
        DirectoryEntry.group(group) if (group := found.get(ids[groups.name_key(None, name)] or "")) else None
        for name in names
    ]


async def describe(ctx: ReadContext, subjects: Sequence[Subject]) -> list[DirectoryEntry]:
    """The subjects of an ACL of a built-in resource type, all of which exist. Checks no right."""
    named = await ctx.db.many(groups.BY_ID, [one.name for one in subjects if one.kind is SubjectKind.GROUP])
    found = [*BUILT_IN_GROUPS, *await users_named(ctx, [one.name for one in subjects if one.kind is SubjectKind.USER])]
    found += [DirectoryEntry.group(group) for group in named.values() if group]
    by_subject = {one.subject: one for one in found if one}
    return [by_subject[subject] for subject in subjects]
