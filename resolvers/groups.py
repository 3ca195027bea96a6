"""The resolvers of groups and their members."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING

from strawberry import Maybe

from ..access.actions import UPDATE
from ..access.errors import Invalid
from ..access.formats.names import SYSTEM_OWNER, fold, trimmed
from ..access.people import Account, Group
from ..access.search import GroupQuery, Match
from ..service import prefetch
from ..service.context import WriteContext
from ..service.groups import group_changes, group_reads
from ..service.groups.group_changes import GroupFields
from ..service.limits import LARGEST_PAGE
from . import cmr_graphql
from .cmr_graphql import present
from .context import GraphqlContext
from .loaders.groups import (
    AllMemberCountByGroupLoader,
    AllMembersByGroupLoader,
    GroupByGrantLoader,
    GroupByIdLoader,
    GroupByNameLoader,
    GroupCountByMemberLoader,
    GroupsByMemberLoader,
    MayChangeGroupLoader,
    MayCreateGroupLoader,
    MemberCountByGroupLoader,
    MembersByGroupLoader,
    NeighbourCountByGroupLoader,
    NeighboursByGroupLoader,
)
from .pagination import Listing, listing_of, page_request_of, read_page_request

if TYPE_CHECKING:
    from ..schema.groups import GroupsInput


async def group(context: GraphqlContext, group_id: str | None) -> Group | None:
    """None if there is none, or the caller may not read it."""
    return await context.loader(GroupByIdLoader).load(group_id) if group_id else None


async def group_named(context: GraphqlContext, name: str, provider_id: str | None) -> Group | None:
    return await context.loader(GroupByNameLoader).load((provider_id, name))


async def group_of_grant(context: GraphqlContext, group_id: str | None, as_of: datetime | None) -> Group | None:
    return await context.loader(GroupByGrantLoader, as_of).load(group_id) if group_id else None


async def groups(context: GraphqlContext, params: GroupsInput) -> Listing[Group]:
    tags, excluded, users = present(params.tags), present(params.exclude_tags), present(params.user_ids)
    query = GroupQuery(
        provider=Match(tags, pattern=bool(params.wildcard_tags)) if tags else None,
        not_provider=Match(excluded) if excluded else None,
        name_part=params.name,
        member=Match(users) if users else None,
        all_members=True,
    )
    found = await group_reads.search(await context.read_context(), query, bool(params.include_managed))
    return listing_of(found, page_request_of(params))


async def can_change(context: GraphqlContext, group_id: str) -> bool:
    return await context.loader(MayChangeGroupLoader).load(group_id)


async def can_create(context: GraphqlContext, provider_id: str | None) -> bool:
    return await context.loader(MayCreateGroupLoader).load(provider_id)


def groups_of_user(
    context: GraphqlContext, account: Account, limit: int | None, offset: int | None, cursor: str | None
) -> Listing[Group]:
    page_request = read_page_request(limit, offset, cursor)
    return Listing(
        lambda: context.loader(GroupsByMemberLoader, page_request).load_page(account.key),
        lambda: context.loader(GroupCountByMemberLoader).load(account.key),
    )


def members(
    context: GraphqlContext,
    group_id: str,
    limit: int | None = None,
    offset: int | None = None,
    cursor: str | None = None,
    search: str | None = None,
) -> Listing[str]:
    """Empty for a caller who may not read the group."""
    page_request = read_page_request(limit, offset, cursor, LARGEST_PAGE)
    return Listing(
        lambda: context.loader(MembersByGroupLoader, page_request, search or "").load_page(group_id),
        lambda: context.loader(MemberCountByGroupLoader, search or "").load(group_id),
    )


def all_members(
    context: GraphqlContext, group_id: str, limit: int | None, cursor: str | None, search: str | None
) -> Listing[str]:
    page_request = read_page_request(limit, None, cursor, LARGEST_PAGE)
    return Listing(
        lambda: context.loader(AllMembersByGroupLoader, page_request, search or "").load_page(group_id),
        lambda: context.loader(AllMemberCountByGroupLoader, search or "").load(group_id),
    )


def neighbours(
    context: GraphqlContext, group_id: str, limit: int | None, cursor: str | None, inner: bool
) -> Listing[Group]:
    """Its subgroups or, without `inner`, its supergroups."""
    page_request = read_page_request(limit, None, cursor)
    return Listing(
        lambda: context.loader(NeighboursByGroupLoader, page_request, inner).load_page(group_id),
        lambda: context.loader(NeighbourCountByGroupLoader, inner).load(group_id),
    )


def _description_or_name(description: str | None, name: str) -> str:
    return description if description and description.strip() else trimmed(name)


async def create_group(
    context: GraphqlContext,
    name: str,
    description: str | None,
    provider_id: str | None,
    member_names: list[str] | None,
    managing_group_id: str | None,
    tag: str | None,
    joined_members: str | None,
) -> Group:

    async def change(ctx: WriteContext) -> Group:
        fields = GroupFields(
            name,
            _description_or_name(description, name),
            cmr_graphql.provider_of_tag(provider_id, tag),
            members=cmr_graphql.member_names(member_names, joined_members),
        )
        return await group_changes.create(ctx, fields, managing_group_id)

    return await context.write(change)


async def update_group(
    context: GraphqlContext,
    group_id: str,
    name: Maybe[str | None],
    description: Maybe[str | None],
    member_names: Maybe[list[str] | None],
    if_revision: int | None,
    tag: str | None,
    joined_members: Maybe[str | None],
) -> Group:

    async def change(ctx: WriteContext) -> Group:
        old = await group_reads.get(ctx, group_id, UPDATE)
        if name and name.value is None:
            raise Invalid("A group's name cannot be cleared.")
        if tag and fold(tag) != fold(old.provider_id or SYSTEM_OWNER):
            raise Invalid("A group's tag, which is its provider, cannot change.")
        new_name = name.value if name else None
        new_description = _description_or_name(description.value, new_name or old.name) if description else None
        new_members = None
        if member_names or joined_members:
            listed = member_names.value if member_names else None
            joined = joined_members.value if joined_members else None
            new_members = cmr_graphql.member_names(listed, joined) or []  # null removes them all
        fields = GroupFields(new_name, new_description, members=new_members)
        return await group_changes.update(ctx, group_id, fields, if_revision)

    return await context.write(change)


async def link_group(context: GraphqlContext, group_id: str, external_id: str | None) -> Group:
    return await context.write(lambda ctx: group_changes.link(ctx, group_id, external_id))


async def delete_group(context: GraphqlContext, group_id: str) -> bool:
    await context.write(lambda ctx: group_changes.delete(ctx, group_id))
    return True


async def add_members(context: GraphqlContext, group_id: str, users: list[str], if_revision: int | None) -> Group:
    return await context.write(
        lambda ctx: group_changes.change_members(ctx, group_id, add=users, if_revision=if_revision),
        lambda: prefetch.of_members(group_id, users),
    )


async def remove_members(context: GraphqlContext, group_id: str, users: list[str], if_revision: int | None) -> Group:
    return await context.write(
        lambda ctx: group_changes.change_members(ctx, group_id, remove=users, if_revision=if_revision),
        lambda: prefetch.of_members(group_id, users),
    )


async def add_subgroups(
    context: GraphqlContext, group_id: str, subgroup_ids: list[str], if_revision: int | None
) -> Group:
    return await context.write(
        lambda ctx: group_changes.change_subgroups(ctx, group_id, add=subgroup_ids, if_revision=if_revision)
    )


async def remove_subgroups(
    context: GraphqlContext, group_id: str, subgroup_ids: list[str], if_revision: int | None
) -> Group:
    return await context.write(
        lambda ctx: group_changes.change_subgroups(ctx, group_id, remove=subgroup_ids, if_revision=if_revision)
    )
