"""Registering, moving and removing resources."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...access.acl import Grant
from ...access.acl_constraints import LONGEST_RESOURCE_ID, constraints_of, validated_grants
from ...access.errors import Conflict, Invalid, NotFound
from ...access.formats.names import check_label, check_text, fold_name, quoted
from ...access.resource_types import (
    CSPACE_RESOURCE,
    HDF_DOMAIN,
    HDF_GROUP,
    HDF_OBJECTS,
    without_hdf_prefix,
)
from ...access.subjects import Subject
from ...access.targets import Effect, Resource, ResourceRef
from ...db.core.budget import CHANGE, TARGET
from ...db.queries.accounts import accounts
from ...db.queries.acls import acls
from ...db.queries.resources import past_resources, resource_types, resources
from ...db.queries.resources.resource_types import Types
from ..acls import acl_guards, acl_records
from ..authorization import rights
from ..authorization.verdicts import load_target_acls
from ..batches import batched
from ..context import EditContext
from ..limits import DEEPEST_TREE
from ..unset import UNSET, Unset, value_or
from .resource_rights import require_to_register, to_manage


@dataclass(frozen=True, slots=True)
class Registration:
    ref: ResourceRef
    parent: ResourceRef | Unset | None = UNSET
    alias: str | Unset | None = UNSET
    name: str | Unset | None = UNSET
    owner: str | Unset | None = UNSET
    only_new: bool = False


async def register(ctx: EditContext, registrations: Sequence[Registration]) -> None:
    ctx.limits.check_batch(registrations, "resources")
    known = await resource_types.types(ctx.db)
    await ctx.budget.map(lambda one: _check_spelling(one, known), registrations, TARGET)
    if len(registrations) > 1:
        await prefetch(ctx, registrations, ())
    async with batched(ctx):
        for one in registrations:
            await ctx.budget.work(CHANGE)
            await _register(ctx, one, known)


def _check_spelling(one: Registration, known: Types) -> None:
    if one.ref.type not in known:
        raise Invalid(f"There is no resource type {quoted(one.ref.type)}; define it first.")
    if one.ref.type == CSPACE_RESOURCE.name:
        raise Invalid(f"A {CSPACE_RESOURCE.name} needs no registration: name it in a rule.")
    check_label(one.ref.id, "A resource id", LONGEST_RESOURCE_ID)
    if isinstance(one.alias, str):
        check_label(one.alias, "An alias", LONGEST_RESOURCE_ID)
    if isinstance(one.name, str):
        check_text(one.name, "A resource's name", 1000, shortest=0)


def _names_taken(ref: ResourceRef, alias: str | Unset | None) -> list[ResourceRef]:
    """The names that a resource takes up. A domain's alias is its root group, so those two types share names."""
    names = [ref, ResourceRef(ref.type, alias)] if isinstance(alias, str) else [ref]
    if ref.type == HDF_DOMAIN.name:
        return names + [ResourceRef(HDF_GROUP.name, name.id) for name in names[1:]]
    if ref.type == HDF_GROUP.name:
        return names + [ResourceRef(HDF_DOMAIN.name, without_hdf_prefix(name.id)) for name in names]
    return names


async def prefetch(ctx: EditContext, registrations: Sequence[Registration], removals: Sequence[ResourceRef]) -> None:
    """All that the changes will look up, so that they run without statements and their rows go out in bulk."""
    refs = [name for one in registrations for name in _names_taken(one.ref, one.alias)]
    refs += [one.parent for one in registrations if isinstance(one.parent, ResourceRef)] + [*removals]
    lines = await resources.lineages(ctx.db, refs)
    placed = [lines[one.ref] for one in registrations if one.parent is not UNSET]
    going = [lines[ref][0] for ref in removals if lines[ref]]
    await ctx.db.many(resources.HAS_CHILDREN, [line[0].node for line in placed if line] + [one.node for one in going])
    await ctx.db.many(accounts.BY_KEY, [fold_name(one.owner) for one in registrations if isinstance(one.owner, str)])
    await load_target_acls(ctx.db, refs)
    await ctx.db.many(acls.BY_ACL_KEY, [ref.acl_key for ref in refs])
    realiased = [lines[one.ref][0] for one in registrations if one.alias is not UNSET and lines[one.ref]]
    await ctx.db.many(past_resources.IS_RETIRED, [acl_key for one in going + realiased for acl_key in one.acl_keys])
    await acls.naming_holders_on(ctx.db, going)


async def _register(ctx: EditContext, one: Registration, known: Types) -> None:
    taken = await ctx.db.one(resources.BY_ACL_KEY, one.ref.acl_key)
    if taken and taken.ref.acl_key != one.ref.acl_key:
        raise Conflict(f"{quoted(one.ref.id)} is already the alias of another {one.ref.type}.")
    old = None if one.only_new else taken
    base = old or Resource(ctx.db.next_number("next_node"), one.ref, created_at=ctx.now)
    ancestors: list[Resource] = []
    if parent := value_or(one.parent, base.parent):
        ancestors = (await resources.lineages(ctx.db, [parent]))[parent]
        if not ancestors:
            raise Invalid(
                f"The parent of {quoted(one.ref.id)}, {quoted(parent.type)} {quoted(parent.id)}, is not registered."
            )
    owner = value_or(one.owner, base.owner)
    new = replace(
        base,
        parent=ancestors[0].ref if ancestors else None,
        alias=value_or(one.alias, base.alias),
        name=value_or(one.name, base.name) or None,
        owner=base.owner if owner and base.owner and fold_name(owner) == fold_name(base.owner) else owner,
    )
    await require_to_register(ctx, old, new, ancestors, known)
    if taken and one.only_new:
        raise Conflict(f"The {one.ref.type} {quoted(one.ref.id)} is registered already.")
    if old is None or new.parent != old.parent:
        await _check_parent(ctx, old, new, ancestors, known)
    await _check_names(ctx, new)
    if new.ref.type == HDF_DOMAIN.name:
        new = replace(new, alias=without_hdf_prefix(new.alias or base.alias or str(uuid.uuid4())))
    grant = await _owner_grant(ctx, new, known) if new.owner != base.owner else None
    new = replace(new, owner=grant.subject.name) if grant else new
    if new != old:
        await resources.save(ctx.db, old, new, ancestors)
    if grant:
        await _transfer_ownership(ctx, old, new, grant)


async def _transfer_ownership(ctx: EditContext, old: Resource | None, new: Resource, grant: Grant) -> None:
    """The new owner's grant takes the place of all that was allowed to them and to the earlier owner by name."""
    earlier = Subject.user(old.owner) if old and old.owner else None

    def stays(one: Grant) -> bool:
        shuts_out = not one.actions and one.subject != grant.subject  # HDF's way to deny
        return one.effect is Effect.DENY or shuts_out or one.subject not in (earlier, grant.subject)

    granted = [grant] if grant.actions else []
    if own := (await ctx.db.one(acls.BY_ACL_KEY, new.ref.acl_key)).acls:
        acl = await acls.apply_pending_edits(ctx.db, own[0])
        kept = filter(stays, acl.live_grants(ctx.now))
        await acls.save(ctx.db, [(acl, acl_records.revised(ctx, acl, acl.identity, [*kept, *granted]))])
    elif old is None or not await acl_guards.would_cut_off(ctx, new):
        await acl_records.add(ctx, new.ref, granted, node=new.node)


async def _check_parent(
    ctx: EditContext, old: Resource | None, new: Resource, ancestors: list[Resource], known: Types
) -> None:
    ref, parent_types = new.ref, known[new.ref.type].parent_types
    if (new.parent and new.parent.type not in parent_types) or (ref.type in HDF_OBJECTS and not new.parent):
        fitting = f"a parent of type {' or '.join(parent_types)}" if parent_types else "no parent"
        raise Invalid(f"{ref.type} {quoted(ref.id)} takes {fitting}.")
    if any(ancestor.node == new.node for ancestor in ancestors):
        raise Invalid(f"{quoted(ref.id)} cannot move beneath itself.")
    depth = len(ancestors) + 1 + (await resources.height(ctx.db, old) if old else 0)
    if depth > DEEPEST_TREE:
        raise Invalid(f"With {quoted(ref.id)} there, the tree would be {depth} deep; the most is {DEEPEST_TREE}.")


async def _check_names(ctx: EditContext, new: Resource) -> None:
    for name in _names_taken(new.ref, new.alias):
        other = await ctx.db.one(resources.BY_ACL_KEY, name.acl_key)
        if other and other.node != new.node:
            raise Conflict(f"{quoted(name.id)} is already the id or alias of another {name.type}.")


async def _owner_grant(ctx: EditContext, resource: Resource, known: Types) -> Grant | None:
    if resource.owner is None:
        return None
    constraints = replace(constraints_of(resource.ref, known), empty_grants=True)  # a type may have none to grant
    grant = Grant(Subject.user(resource.owner), known[resource.ref.type].grantable)
    grants = validated_grants([grant], resource.ref, constraints)
    return (await acl_guards.with_known_subjects(ctx, grants, constraints))[0]


async def unregister(ctx: EditContext, refs: Sequence[ResourceRef]) -> None:
    ctx.limits.check_batch(refs, "resources")
    if not refs:
        return
    found = await ctx.db.many(resources.BY_ACL_KEY, [ref.acl_key for ref in refs])
    if missing := [ref for ref in refs if found[ref.acl_key] is None]:
        raise NotFound(f"There is no {quoted(missing[0].type)} resource {quoted(missing[0].id)}.")
    named, known = [one for one in found.values() if one], await resource_types.types(ctx.db)
    await rights.require(ctx, *(to_manage(known, one.ref) for one in named))
    async with batched(ctx):
        going = await resources.with_descendants(ctx.db, named)
        if not all(await rights.satisfies(ctx, [to_manage(known, one.ref) for one in going])):
            raise ctx.permission_error("the manage action on every resource beneath those named")
        await acl_records.remove_resources_everywhere(ctx, going)
        await resources.drop(ctx.db, going)
