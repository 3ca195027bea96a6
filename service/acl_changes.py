"""Changing ACLs, of every kind of identity. Each use case finds the ACL, checks the right, and ends in `_store`."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..access import edits
from ..access.acl import Acl, Grant
from ..access.cmr_documents import AclDocument
from ..access.errors import Conflict, Invalid, NotFound, Stale, Unchangeable
from ..access.grantable import CREATE, DELETE, UPDATE
from ..access.names import quoted
from ..access.resource_types import CSPACE_RESOURCE, Inheritance
from ..access.shapes import Shape, check_actions, fitted, shape_of
from ..access.subjects import Subject
from ..access.targets import (
    CatalogItems,
    Effect,
    GroupTarget,
    Identity,
    ProviderTarget,
    Resource,
    ResourceRef,
    Rule,
    identity_key,
)
from ..db import acls, groups, resources
from . import acl_guards, acl_lists, acl_reads, acl_records, rights
from .catalog import require_provider
from .gateway import Edit
from .verdicts import protections


@dataclass(frozen=True, slots=True)
class _Place:
    """An identity, with the ACL that it has now."""

    identity: Identity
    acl: Acl | None
    grants: tuple[Grant, ...]
    resource: Resource | None

    @property
    def kept_identity(self) -> Identity:
        return self.acl.identity if self.acl else self.identity


async def _find(call: Edit, identity: Identity) -> _Place:
    resource = None
    if isinstance(identity, ResourceRef):
        if identity.type == CSPACE_RESOURCE.name:
            raise Invalid(f"A {identity.type} is protected by rules: use the identity `rule`.")
        if (resource := await call.data.one(resources.BY_SLOT, identity.slot)) is None:
            raise NotFound(f"There is no {quoted(identity.type)} resource {quoted(identity.id)}.")
        identity = resource.ref
    elif not isinstance(identity, CatalogItems | Rule):
        shape_of(identity)
    acl = await call.data.one(acls.BY_KEY, identity_key(identity))
    if isinstance(identity, Rule) and identity.id is not None and acl is None:
        raise NotFound(f"There is no rule {quoted(identity.id)}.")
    return _Place(identity, acl, acl.live_grants(call.now) if acl else (), resource)


async def _shape(call: Edit, identity: Identity) -> Shape:
    return shape_of(identity, await resources.types(call.data) if isinstance(identity, ResourceRef) else {})


async def _store(
    call: Edit,
    place: _Place,
    identity: Identity,
    grants: Sequence[Grant],
    *,
    aimed_at: Subject | None = None,
    revision: int | None = None,
    legacy_guid: str | None = None,
) -> Acl:
    old = place.acl
    call.limits.check_batch(grants, "grants")
    shape = await _shape(call, identity)
    grants = await acl_guards.with_known_subjects(call, fitted(grants, identity, shape, call.now), shape)
    if place.resource:
        acl_guards.protect_owner(place.resource, place.grants, grants, aimed_at)
        acl_guards.prevent_lockout(call, place.resource, grants)
    if old is None or identity is not old.identity:
        identity = await _settled(call, identity, old)
    if old is None:
        return await acl_records.add(call, identity, grants, legacy_guid, place.resource and place.resource.node)
    new = acl_records.revised(call, old, identity, grants, _next_revision(old, revision))
    await acls.save(call.data, [(old, new)])
    return new


async def _settled(call: Edit, identity: Identity, old: Acl | None) -> Identity:
    """A new or rewritten identity as it is stored, checked against what else is stored."""
    if isinstance(identity, ProviderTarget | CatalogItems):
        await require_provider(call, identity.provider_id)
    if isinstance(identity, GroupTarget) and not await call.data.one(groups.BY_ID, identity.group_id):
        raise Invalid(f"target_id {identity.group_id} is not an existing group.")
    if isinstance(identity, CatalogItems):
        identity = await acl_lists.tied(call.data, identity, old)
    if isinstance(identity, Rule):
        actions = tuple(action for action in CSPACE_RESOURCE.actions if action in identity.actions)
        identity = replace(identity, id=identity.id or str(uuid.uuid4()), actions=actions)
    other = await call.data.one(acls.BY_KEY, identity_key(identity))
    if other and (old is None or other.id != old.id):
        raise Conflict(f"The ACL {other.id} already has the identity {quoted(identity.name)}.")
    return identity


def _next_revision(acl: Acl, wanted: int | None) -> int:
    if wanted is not None and wanted <= acl.revision:
        raise Conflict(f"{acl.id} is at revision {acl.revision}, so its next cannot be {wanted}.")
    return wanted or acl.revision + 1


def _rule_actions_needed(place: _Place, rule: Rule, grants: Sequence[Grant]) -> list[str]:
    """As at CollectionSpace's door: to bind a role is create, to unbind one is delete, to edit the record is update."""
    before, after = ({(grant.subject, grant.expires_at) for grant in one} for one in (place.grants, grants))
    needed = [CREATE] * bool(after - before) + [DELETE] * bool(before - after)
    stored = place.kept_identity
    same = isinstance(stored, Rule) and (set(stored.actions), stored.effect, stored.description) == (
        set(rule.actions),
        rule.effect,
        rule.description,
    )
    return needed if same and needed else [*needed, UPDATE]


async def set_acl(
    call: Edit, identity: Identity, grants: Sequence[Grant], if_revision: int | None = None, legacy: bool = False
) -> Acl:
    """Creates or replaces. `if_revision` 0 means that it must be new. A `legacy` door cannot see expiries."""
    place = await _find(call, identity)
    identity, old = place.identity, place.acl
    if legacy:
        grants = edits.keeping_expiry(place.grants, grants)
    needed = [UPDATE if old else CREATE]
    if old and isinstance(identity, Rule):
        needed = _rule_actions_needed(place, identity, grants)
    await rights.require_on_acl(call, place.kept_identity, *needed)
    if if_revision not in (None, current := old.revision if old else 0):
        raise Stale(f"The ACL of {quoted(identity.name)} is at revision {current}, not {if_revision}.")
    if old and isinstance(identity, Rule) and isinstance(stored := old.identity, Rule):
        if identity.slot != stored.slot:
            raise Unchangeable(f"A rule's resourceName cannot change from {quoted(stored.resource_name)}.")
        updated_at = call.data.now if UPDATE in needed else stored.updated_at
        identity = replace(identity, resource_name=stored.resource_name, updated_at=updated_at)
    return await _store(call, place, identity, grants)


async def grant(call: Edit, identity: Identity, new: Grant) -> Acl:
    place = await _find(call, identity)
    identity = place.kept_identity
    await rights.require_on_acl(call, identity, UPDATE if place.acl and not isinstance(identity, Rule) else CREATE)
    if place.resource and not place.acl:
        await _refuse_to_cut_off(call, place.resource)
    shape = await _shape(call, identity)
    fitted([new], identity, shape)
    grants = edits.granting(place.grants, new, shape)
    if isinstance(identity, Rule) and any(one not in grants for one in place.grants):
        await rights.require_on_acl(call, identity, DELETE)  # a new expiry replaces the binding
    return await _store(call, place, identity, grants, aimed_at=new.subject)


async def _refuse_to_cut_off(call: Edit, resource: Resource) -> None:
    (protection,) = await protections(call.data, [resource.ref])
    nearest = (await resources.types(call.data))[resource.ref.type].inheritance is Inheritance.NEAREST
    if nearest and protection and protection.layers:
        raise Invalid(
            f"{quoted(resource.ref.id)} inherits its ACL, and one of its own would cut off everyone else. "
            "Grant on the resource that it inherits from, or use setAcl."
        )


async def revoke(
    call: Edit,
    identity: Identity,
    subject: Subject,
    actions: Sequence[str] | None = None,
    effect: Effect = Effect.ALLOW,
) -> Acl:
    place = await _find(call, identity)
    identity = place.kept_identity
    await rights.require_on_acl(call, identity, DELETE if isinstance(identity, Rule) else UPDATE)
    if place.acl is None:
        raise NotFound(f"{quoted(identity.name)} has no ACL of its own.")
    shape = await _shape(call, identity)
    check_actions(actions or (), shape.actions, identity.name)
    return await _store(
        call, place, identity, edits.revoking(place.grants, subject, actions, effect, shape), aimed_at=subject
    )


async def set_entry(call: Edit, ref: ResourceRef, subject: Subject, actions: Sequence[str] | None) -> Acl:
    """For APIs with one entry a subject: sets it, keeping its expiry, or removes it if `actions` is None."""
    place = await _find(call, ref)
    await rights.require_on_acl(call, place.identity, UPDATE)
    return await _store(
        call, place, place.kept_identity, edits.with_entry(place.grants, subject, actions), aimed_at=subject
    )


async def create_document(call: Edit, document: AclDocument) -> Acl:
    await rights.require_on_acl(call, document.identity, CREATE)
    place = _Place(document.identity, None, (), None)
    return await _store(call, place, document.identity, document.grants, legacy_guid=document.legacy_guid)


async def replace_document(call: Edit, acl_id: str, document: AclDocument, revision: int | None = None) -> Acl:
    old = await acl_reads.get(call, acl_id, UPDATE, cmr_only=True)
    if document.identity.slot != old.identity.slot:
        raise Unchangeable(f"The kind of identity, target, target_id and provider_id of {acl_id} cannot change.")
    if document.legacy_guid not in (None, old.legacy_guid):
        raise Unchangeable(f"The legacy_guid of {acl_id} cannot change.")
    place = _Place(old.identity, old, old.live_grants(call.now), None)
    return await _store(
        call, place, document.identity, edits.keeping_expiry(place.grants, document.grants), revision=revision
    )


async def delete(call: Edit, acl_id: str, revision: int | None = None, cmr_only: bool = False) -> Acl:
    """Answers the ACL at its last revision."""
    acl = await acl_reads.get(call, acl_id, DELETE, cmr_only)
    if isinstance(acl.identity, ResourceRef) and (
        resource := await call.data.one(resources.BY_SLOT, acl.identity.slot)
    ):
        acl_guards.protect_owner(resource, acl.live_grants(call.now), (), None)
        acl_guards.protect_root(resource)
    last = replace(acl, revision=_next_revision(acl, revision))
    await acls.save(call.data, [(acl, None)])
    return last
