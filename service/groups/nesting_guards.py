"""What may be put inside a group or taken out of it, and which changes of its members would not do what they say."""

from collections.abc import Collection, Sequence
from itertools import compress

from ...access.actions import UPDATE
from ...access.errors import Conflict, Invalid
from ...access.formats.names import check_concept_id, fold_name, quoted
from ...access.people import Group
from ...db.core.budget import ROW_READ
from ...db.queries.accounts import principals
from ...db.queries.groups import groups, members, nesting
from ..authorization import rights
from ..context import ReadContext
from ..limits import LONGEST_GROUP_CHAIN


async def subgroup_ids(ctx: ReadContext, group: Group) -> Collection[str]:
    return await ctx.db.one(nesting.SUBGROUPS, group.id) if group.has_subgroups else ()


async def _checked_ids(ctx: ReadContext, ids: Sequence[str]) -> list[str]:
    ctx.limits.check_batch(ids, "subgroups")
    await ctx.budget.work(ROW_READ * len(ids))
    return [check_concept_id(group_id, "The subgroup id", "AG") for group_id in dict.fromkeys(ids)]


async def joining(ctx: ReadContext, outer: Group, ids: Sequence[str]) -> list[str]:
    """Those that are not in `outer` yet, if all of them may be. The messages name none of the groups in between."""
    present = await subgroup_ids(ctx, outer)
    if not (new := [group_id for group_id in await _checked_ids(ctx, ids) if group_id not in present]):
        return []
    if not all(await rights.may_read_groups(ctx, new)):
        raise ctx.permission_error("the right to read each group that is to become a subgroup")
    around = await nesting.walk(ctx.db, nesting.SUPERGROUPS, [outer.id])
    for group_id, inner in (await ctx.db.many(groups.BY_ID, new)).items():
        if inner is None:
            raise Invalid(f"There is no group {group_id}.")
        if inner.provider_id not in (None, outer.provider_id):
            raise Invalid(
                f"{quoted(inner.name)} belongs to provider {inner.provider_id}. "
                "A subgroup must be a system group, or have the same owner as the group that holds it."
            )
        if group_id in around:
            relation = "is this very group" if group_id == outer.id else "already holds this group"
            raise Invalid(f"{quoted(inner.name)} {relation}, so making it a subgroup would make a cycle.")
    length = await nesting.longest_chain(ctx.db, nesting.SUPERGROUPS, [outer.id])
    if (length := length + await nesting.longest_chain(ctx.db, nesting.SUBGROUPS, new)) > LONGEST_GROUP_CHAIN:
        raise Invalid(f"This would make a chain of {length} nested groups; the limit is {LONGEST_GROUP_CHAIN}.")
    return new


async def leaving(ctx: ReadContext, outer: Group, ids: Sequence[str]) -> list[str]:
    """Those that are directly in `outer`. It takes no right on them, or a group could not shed what it cannot read."""
    present, ids = await subgroup_ids(ctx, outer), await _checked_ids(ctx, ids)
    if present and (others := [group_id for group_id in ids if group_id not in present and group_id != outer.id]):
        inside = await nesting.walk(ctx.db, nesting.SUBGROUPS, [outer.id])
        deeper = [group_id for group_id in others if group_id in inside]
        if shown := list(compress(deeper, await rights.may_read_groups(ctx, deeper))):
            raise Invalid(f"{shown[0]} is in this group only through another subgroup. Take it out of that one.")
    return [group_id for group_id in ids if group_id in present]


async def changeable_supergroups(ctx: ReadContext, inner: Group) -> list[Group]:
    """Deleting a group changes those that hold it, and would lift their denies from its members."""
    ids = sorted(await ctx.db.one(nesting.SUPERGROUPS, inner.id)) if inner.has_supergroups else []
    if not all(await rights.satisfies(ctx, [rights.on_group(group_id, UPDATE) for group_id in ids])):
        raise ctx.permission_error("the right to change every group that holds this one")
    found = await ctx.db.many(groups.BY_ID, ids)
    return [group for group_id in ids if (group := found[group_id])]


async def refuse_removing_indirect_members(ctx: ReadContext, group: Group, names: Sequence[str]) -> None:
    """Such a removal would succeed and leave the user with all the group's rights."""
    if not (group.has_subgroups and names):
        return
    await ctx.budget.work(2 * ROW_READ * len(names))
    spellings = members.spellings(names)
    listed_in = await ctx.db.many(principals.DIRECT_GROUPS, spellings)
    if unlisted := {key: ids for key, ids in listed_in.items() if ids and group.id not in ids}:
        inside = await nesting.walk(ctx.db, nesting.SUBGROUPS, [group.id])
        for key, ids in unlisted.items():
            if any(group_id in inside for group_id in ids):
                raise Invalid(
                    f"{quoted(spellings[key])} is a member only through a subgroup. "
                    "Remove them from that subgroup, or the subgroup from this group."
                )


async def direct_members_for(ctx: ReadContext, group: Group, everyone: Sequence[str] | None) -> Sequence[str] | None:
    """For a whole list of members from a program that knows no subgroups. None leaves the members as they are.

    Stored as it came, a list that was read and written back would make indirect members direct ones.
    """
    if everyone is None or not group.has_subgroups:
        return everyone
    current = (await members.names(ctx.db, [group]))[group.id]
    if set(await ctx.budget.map(fold_name, everyone, ROW_READ)) != set(
        await ctx.budget.map(fold_name, current, ROW_READ)
    ):
        raise Conflict(
            f"{group.id} has subgroups, so its whole list of members cannot be replaced here. "
            "Add or remove single members, or use GraphQL."
        )
    return None
