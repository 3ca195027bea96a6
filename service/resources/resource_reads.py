"""Reading resources and their types."""

from collections.abc import Mapping, Sequence

from ...access.conditions.definitions import Condition
from ...access.resource_types import ResourceType, Role
from ...access.subjects import Subject
from ...access.targets import Resource, ResourceRef
from ...db.queries.resources import resource_types, resources
from ..authorization import rights
from ..authorization.verdicts import verdicts
from ..context import ReadContext


async def types_by_name(ctx: ReadContext) -> Mapping[str, ResourceType]:
    """Anyone may know them."""
    return await resource_types.types(ctx.db)


async def types(ctx: ReadContext) -> list[ResourceType]:
    return list((await types_by_name(ctx)).values())


def expression_of(ctx: ReadContext, condition: Condition) -> str | None:
    """Guests are not shown it."""
    return condition.expression if ctx.caller.key else None


def with_role(ctx: ReadContext, kind: ResourceType, role: Role) -> Sequence[Subject] | None:
    """Those who were given that very role. Only administrators are shown them."""
    return (kind.managers if role is Role.MANAGER else kind.checkers) if ctx.principal.is_admin else None


def own_role(ctx: ReadContext, kind: ResourceType) -> Role | None:
    """The higher one, given to the caller or to a group of theirs. Being an administrator is no role."""
    return next((role for role in (Role.MANAGER, Role.CHECKER) if rights.has_role(ctx, kind, role)), None)


async def visible(ctx: ReadContext, refs: Sequence[ResourceRef]) -> list[Resource | None]:
    """In order, with None for one that is missing or that the caller may not see."""
    found = await ctx.db.many(resources.BY_ACL_KEY, [ref.acl_key for ref in refs])
    seen = await rights.may_see(ctx, refs)
    return [found[ref.acl_key] if is_seen else None for ref, is_seen in zip(refs, seen, strict=True)]


async def find(ctx: ReadContext, ref: ResourceRef) -> Resource | None:
    """By its id or its alias. It checks no right, as HDF and Kylin answer 404 before they answer 403."""
    return await ctx.db.one(resources.BY_ACL_KEY, ref.acl_key)


async def own_actions(ctx: ReadContext, refs: Sequence[ResourceRef]) -> list[list[str]]:
    """In order, the actions that the caller holds on each."""
    return [verdict.actions for verdict in await verdicts(ctx.db, ctx.principal, refs, ctx.now)]
