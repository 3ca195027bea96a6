"""Who may do what to groups and ACLs. Every API asks here."""

from collections.abc import Sequence
from itertools import compress, repeat

from ...access.acl import Acl
from ...access.actions import CREATE, DELETE, READ, UPDATE
from ...access.cmr.grantable import ANY_ACL, CATALOG_ITEM_ACL, GROUP, PROVIDER_OBJECT_ACL
from ...access.errors import Problem
from ...access.formats.names import owner_of_group
from ...access.resource_types import CSPACE_RESOURCE, ResourceType, Role
from ...access.targets import (
    RULES_RESOURCE,
    CatalogItems,
    GroupTarget,
    Identity,
    ProviderTarget,
    ResourceRef,
    Rule,
    SystemTarget,
    Target,
)
from ...db.core.budget import GRANT_TESTED
from ...db.core.reader import Reader
from ...db.queries.resources import resource_types, resources
from ...db.queries.resources.resource_types import Types
from ..context import ReadContext
from .verdicts import verdicts

_ANY = "any action"
_CHECKER = Role.CHECKER
Requirement = Sequence[tuple[str, SystemTarget | ProviderTarget | GroupTarget | ResourceRef | ResourceType]]
"""Actions on targets and roles on types, any one of which is enough. With none, only an administrator will do.

Put a role first, as it takes no look-up.
"""


def has_role(ctx: ReadContext, kind: ResourceType | None, role: str) -> bool:
    keys = kind.role_keys[Role(role)] if kind else None
    return bool(keys) and not ctx.principal.disabled and not ctx.principal.subject_keys.isdisjoint(keys or ())


def types_with_role(ctx: ReadContext, types: Types, role: Role) -> set[str]:
    return {name for name, kind in types.items() if has_role(ctx, kind, role)}


def by_role(kind: ResourceType | None, role: Role) -> Requirement:
    return [(role, kind)] if kind and kind.role_keys[role] else []


async def satisfies(ctx: ReadContext, requirements: Sequence[Requirement], reader: Reader | None = None) -> list[bool]:
    """For each requirement, whether the caller meets it. Conditions are told no attributes."""
    if ctx.principal.is_admin and not ctx.principal.disabled:
        return [True] * len(requirements)
    if ctx.db.budget.spend(GRANT_TESTED * len(requirements)):
        await ctx.db.budget.pause()
    met = [False] * len(requirements)
    needs: dict[Target, list[tuple[int, str]]] = {}  # the requirements that each target could meet, and by what action
    for at, requirement in enumerate(requirements):
        for action, target in requirement:
            if not isinstance(target, ResourceType):
                needs.setdefault(target, []).append((at, action))
            elif has_role(ctx, target, action):
                met[at] = True
                break
    if needs:
        found = await verdicts(reader or ctx.db, ctx.principal, [*needs], ctx.now)
        for needed, verdict in zip(needs.values(), found, strict=True):
            for at, action in needed:
                if action in verdict.actions or (action == _ANY and verdict.actions):
                    met[at] = True
    return met


def to_see(ref: ResourceRef, types: Types) -> Requirement:
    return [*by_role(types.get(ref.type), _CHECKER), (_ANY, ref)]


async def may_see(ctx: ReadContext, refs: Sequence[ResourceRef], reader: Reader | None = None) -> list[bool]:
    """True does not say that the resource is registered."""
    types: Types = await resource_types.types(ctx.db) if refs else {}
    return await satisfies(ctx, [to_see(ref, types) for ref in refs], reader)


async def require(ctx: ReadContext, *requirements: Requirement) -> None:
    """Raises `Forbidden`, or `Unauthenticated` for a guest, unless the caller meets every requirement."""
    if False in (met := await satisfies(ctx, requirements)):
        raise ctx.permission_error(await _in_words(ctx, requirements[met.index(False)]))


async def refusals(ctx: ReadContext, requirements: Sequence[Requirement]) -> list[Problem | None]:
    """For each requirement, what `require` would raise."""
    return [
        None if met else ctx.permission_error(await _in_words(ctx, requirement))
        for requirement, met in zip(requirements, await satisfies(ctx, requirements), strict=True)
    ]


async def _in_words(ctx: ReadContext, requirement: Requirement) -> str:
    """A requirement can lead to a resource that the caller never named, or named only by an alias."""
    refs = [one for _, one in requirement if isinstance(one, ResourceRef) and one.type != CSPACE_RESOURCE.name]
    if not all(await may_see(ctx, refs)):
        return "a right on a resource that you cannot see"
    # Who has a type's roles, and whether anyone does, is for administrators to know.
    ways = [f"{action} on {target.name}" for action, target in requirement if not isinstance(target, ResourceType)]
    return " or ".join(ways) or "an administrator"


def on_groups_of(provider_id: str | None, action: str) -> Requirement:
    return [(action, SystemTarget(GROUP))] + ([(action, ProviderTarget(provider_id, GROUP))] if provider_id else [])


def on_group(group_id: str, action: str) -> Requirement:
    """`action` is read, update or delete."""
    own = [(held, GroupTarget(group_id)) for held in ((UPDATE, DELETE) if action == READ else (action,))]
    return [*on_groups_of(owner_of_group(group_id), READ if action == READ else CREATE), *own]


def on_acl(identity: Identity, action: str, types: Types) -> Requirement:
    """`action` is create, read, update or delete."""
    if isinstance(identity, ResourceRef) and identity.type != CSPACE_RESOURCE.name:
        if (held := types.get(identity.type)) is None:
            return []
        if action == READ:
            return [*by_role(held, _CHECKER), *zip(held.acl_read_actions, repeat(identity))]
        return [*by_role(held, Role.MANAGER), (held.manage_action, identity)]
    if isinstance(identity, Rule | ResourceRef):
        return [(action, RULES_RESOURCE)]
    everywhere = (action, SystemTarget(ANY_ACL))
    if identity.provider_id is None:
        return [everywhere]
    of_catalog = isinstance(identity, CatalogItems) or identity.target == CATALOG_ITEM_ACL
    return [
        everywhere,
        (action, ProviderTarget(identity.provider_id, CATALOG_ITEM_ACL if of_catalog else PROVIDER_OBJECT_ACL)),
    ]


async def require_on_acl(ctx: ReadContext, identity: Identity, *actions: str) -> None:
    types: Types = await resource_types.types(ctx.db) if isinstance(identity, ResourceRef) else {}
    await require(ctx, *(on_acl(identity, action, types) for action in actions))


async def may_read_groups(ctx: ReadContext, group_ids: Sequence[str]) -> list[bool]:
    """A right over an owner's groups is tested once, and only the groups that it leaves are tested one by one."""
    if ctx.principal.is_admin and not ctx.principal.disabled:
        return [True] * len(group_ids)
    owners = [*map(owner_of_group, group_ids)]
    distinct = [*dict.fromkeys(owners)]
    whole = set(compress(distinct, await satisfies(ctx, [on_groups_of(owner, READ) for owner in distinct])))
    others = [on_group(group_id, READ) for group_id, owner in zip(group_ids, owners, strict=True) if owner not in whole]
    managed = iter(await satisfies(ctx, others) if others else ())
    return [owner in whole or next(managed) for owner in owners]


async def may_read_acls(ctx: ReadContext, acls: Sequence[Acl]) -> list[bool]:
    """An old ACL of a resource that was unregistered is not for whoever now holds a resource of the same id."""
    acl_keys = [acl.identity.acl_key for acl in acls if isinstance(acl.identity, ResourceRef)]
    types: Types = await resource_types.types(ctx.db) if acl_keys else {}
    nodes = {one.node for one in (await ctx.db.many(resources.BY_ACL_KEY, acl_keys)).values() if one}
    to_read: list[Requirement] = []
    for acl in acls:
        if acl.node not in nodes and acl.node is not None and isinstance(acl.identity, ResourceRef):
            to_read.append(by_role(types.get(acl.identity.type), _CHECKER))
        else:
            to_read.append(on_acl(acl.identity, READ, types))
    return await satisfies(ctx, to_read)
