"""Who may register, change and move a resource."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from ...access import evaluator
from ...access.acl import Grant
from ...access.actions import CREATE, UPDATE
from ...access.resource_types import Role
from ...access.targets import Resource, ResourceRef
from ...db.core.budget import GRANT_TESTED
from ...db.queries.acls import acls
from ...db.queries.resources import resource_types, resources
from ...db.queries.resources.resource_types import Types
from ..authorization import rights
from ..authorization.verdicts import fallback_lineages
from ..context import EditContext, ReadContext


def to_manage(known: Types, ref: ResourceRef) -> rights.Requirement:
    return rights.on_acl(ref, UPDATE, known)


def _to_administer(known: Types, type_name: str) -> rights.Requirement:
    """An administrator, or a manager of the type."""
    return rights.by_role(known[type_name], Role.MANAGER)


async def require_to_register(
    ctx: EditContext, old: Resource | None, new: Resource, ancestors: Sequence[Resource], known: Types
) -> None:
    """`ancestors` are those of `new`, nearest first."""
    if ctx.principal.is_admin:
        return
    is_manager = rights.has_role(ctx, known[new.ref.type], Role.MANAGER)
    await rights.require(ctx, *(_to_change(old, new, known) if old else _to_add(new, known, is_manager)))
    if old is None:
        await _require_to_take_id(ctx, new, ancestors, known, is_plain=not new.owner)
    elif old.parent != new.parent:
        await _require_to_lift_denies(ctx, (await resources.lineages(ctx.db, [old.ref]))[old.ref], ancestors, known)
    if new.alias and new.alias != (old and old.alias):
        aliased = replace(new, ref=ResourceRef(new.ref.type, new.alias))
        await _require_to_take_id(ctx, aliased, ancestors, known, is_plain=False)


async def _require_to_take_id(
    ctx: EditContext, new: Resource, ancestors: Sequence[Resource], known: Types, is_plain: bool
) -> None:
    """An id that a fallback parent has decided for until now moves from there. `is_plain`: it gets no ACL."""
    if not known[new.ref.type].fallback_parent or await ctx.db.one(resources.BY_ACL_KEY, new.ref.acl_key):
        return
    above = (await fallback_lineages(ctx.db, known, [new.ref])).get(new.ref)
    if above and not (is_plain and new.parent == above[0].ref):
        before = replace(new, parent=above[0].ref)
        await rights.require(ctx, *_to_move(known, before, new.parent))
        await _require_to_lift_denies(ctx, [before, *above], ancestors, known)


def _to_add(new: Resource, known: Types, is_manager: bool) -> list[rights.Requirement]:
    # Whoever registers a fallback parent decides for all the ids that fall back on it.
    fallbacks = (ResourceRef(*one.fallback_parent) for one in known.values() if one.fallback_parent)
    is_fallback = any(one.acl_key == new.ref.acl_key for one in fallbacks)
    needed = [_to_administer(known, new.ref.type)] if new.alias or is_fallback or new.parent is None else []
    if new.parent:
        kind = known[new.parent.type]
        # Managing the parent's type gives no say over children of another type.
        by_role = rights.by_role(kind if is_manager else None, Role.MANAGER)
        if CREATE in kind.actions:
            needed.append([*by_role, (CREATE, new.parent)])
        if CREATE not in kind.actions or (new.owner is not None and not is_manager):
            needed.append([*by_role, (kind.manage_action, new.parent)])
    return needed


def _to_change(old: Resource, new: Resource, known: Types) -> list[rights.Requirement]:
    needed = [_to_administer(known, old.ref.type)] if (new.alias, new.owner) != (old.alias, old.owner) else []
    return needed + ([to_manage(known, old.ref)] if new.parent == old.parent else _to_move(known, old, new.parent))


def _to_move_away(known: Types, resource: Resource) -> list[rights.Requirement]:
    if resource.parent is None:
        return [_to_administer(known, resource.ref.type)]
    return [to_manage(known, resource.ref), to_manage(known, resource.parent)]


def _to_move(known: Types, resource: Resource, parent: ResourceRef | None) -> list[rights.Requirement]:
    there = to_manage(known, parent) if parent else _to_administer(known, resource.ref.type)
    return [*_to_move_away(known, resource), there]


async def may_move(ctx: ReadContext, resource: Resource) -> bool:
    """Whether the caller may take it from where it is. The new place has requirements of its own."""
    return all(await rights.satisfies(ctx, _to_move_away(await resource_types.types(ctx.db), resource)))


async def _denies_over(ctx: ReadContext, lineage: Sequence[Resource], known: Types) -> dict[ResourceRef, list[Grant]]:
    """The denies that bear on the first resource of a lineage, by the one that holds them."""
    held = await ctx.db.many(acls.BY_ACL_KEY, [one.ref.acl_key for one in lineage])
    target_acls = evaluator.of_resource(lineage[0], [(known[one.ref.type], held[one.ref.acl_key]) for one in lineage])
    denies = [found for layer, _ in target_acls.layers for found in layer.denies]
    await ctx.budget.work(GRANT_TESTED * len(denies))
    by_holder: dict[ResourceRef, list[Grant]] = {}
    for acl, grant in denies:
        if isinstance(acl.identity, ResourceRef) and grant.is_live(ctx.now):
            by_holder.setdefault(acl.identity, []).append(grant)
    return by_holder


async def _require_to_lift_denies(
    ctx: EditContext, line: Sequence[Resource], ancestors: Sequence[Resource], known: Types
) -> None:
    """A deny is not lifted if the new place has the same one, where the caller could not take it away afterwards."""
    await acls.apply_all_pending_edits(ctx.db)
    before = await _denies_over(ctx, line, known)
    after = await _denies_over(ctx, [line[0], *ancestors], known)
    holders = [*(before.keys() | after.keys())]
    managed = set(compress(holders, await rights.satisfies(ctx, [to_manage(known, ref) for ref in holders])))
    staying: dict[tuple[str, str], list[tuple[str, Grant]]] = {}
    for ref, deny in ((ref, deny) for ref, denies in after.items() if ref not in managed for deny in denies):
        for action in deny.actions:
            staying.setdefault((deny.subject.key, action), []).append((ref.type, deny))

    def stays(type_name: str, deny: Grant, action: str) -> bool:
        return any(
            (other.expires_at is None or (deny.expires_at is not None and deny.expires_at <= other.expires_at))
            and (other.condition is None or (other_type, other.condition) == (type_name, deny.condition))
            for other_type, other in staying.get((deny.subject.key, action), ())
        )

    left = [(ref, deny) for ref, denies in before.items() if ref not in after and ref not in managed for deny in denies]
    if not all(stays(ref.type, deny, action) for ref, deny in left for action in deny.actions):
        raise ctx.permission_error("the right to manage the ancestor whose deny this move would lift")
