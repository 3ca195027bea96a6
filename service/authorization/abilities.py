"""Which changes the caller has the right to make, so that a front end can offer only those."""

from collections.abc import Sequence

from ...access.actions import CREATE, DELETE, UPDATE
from ...access.targets import Identity, ResourceRef, Rule
from ...db.queries import catalog
from ...db.queries.acls import acls
from ...db.queries.groups import groups
from ...db.queries.resources import resource_types
from ..context import ReadContext
from . import rights
from .rights import Requirement


async def _may_write(ctx: ReadContext, requirements: Sequence[Requirement | None]) -> list[bool]:
    """None stands for an object that does not exist. A guest may make no change, whatever the grants say."""
    if ctx.caller.key is None:
        return [False] * len(requirements)
    met = iter(await rights.satisfies(ctx, [one for one in requirements if one is not None]))
    return [one is not None and next(met) for one in requirements]


async def may_change_resource_acls(ctx: ReadContext, refs: Sequence[ResourceRef]) -> list[bool]:
    """Creating a resource's ACL takes the same right as changing it."""
    types = await resource_types.types(ctx.db)
    return await _may_write(ctx, [rights.on_acl(ref, UPDATE, types) for ref in refs])


async def may_change_acls(ctx: ReadContext, acl_ids: Sequence[str]) -> list[bool]:
    """A rule's changes take three rights: to bind a role, to unbind one, and to edit it. Any of them counts here."""
    found, types = await ctx.db.many(acls.BY_ID, acl_ids), await resource_types.types(ctx.db)

    def to_change(identity: Identity) -> Requirement:
        actions = (CREATE, UPDATE, DELETE) if isinstance(identity, Rule) else (UPDATE,)
        return [way for action in actions for way in rights.on_acl(identity, action, types)]

    return await _may_write(ctx, [to_change(acl.identity) if (acl := found[one]) else None for one in acl_ids])


async def may_change_groups(ctx: ReadContext, group_ids: Sequence[str]) -> list[bool]:
    found = await ctx.db.many(groups.BY_ID, group_ids)
    return await _may_write(ctx, [rights.on_group(one, UPDATE) if found[one] else None for one in group_ids])


async def may_create_groups(ctx: ReadContext, provider_ids: Sequence[str | None]) -> list[bool]:
    """None is the system."""
    providers = await catalog.providers(ctx.db)
    return await _may_write(
        ctx, [rights.on_groups_of(one, CREATE) if one is None or one in providers else None for one in provider_ids]
    )
