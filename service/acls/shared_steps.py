"""The steps that changes to ACLs share: finding the ACL of an identity, and storing a whole new version of it."""

import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from ...access.acl import Acl, Grant
from ...access.acl_constraints import AclConstraints, constraints_of, validated_grants
from ...access.errors import Conflict, Invalid, NotFound
from ...access.formats.names import quoted
from ...access.resource_types import CSPACE_RESOURCE
from ...access.subjects import Subject
from ...access.targets import (
    CatalogItems,
    GroupTarget,
    Identity,
    ProviderTarget,
    Resource,
    ResourceRef,
    Rule,
)
from ...db.core.batch import Batch
from ...db.core.budget import GRANT_HANDLED
from ...db.queries.acls import acls
from ...db.queries.groups import groups
from ...db.queries.resources import resource_types, resources
from ..authorization import rights
from ..batches import batched
from ..catalog.catalog_reads import require_provider
from ..context import EditContext
from . import acl_guards, acl_records, collection_lists


@dataclass(frozen=True, slots=True)
class AclLookup:
    """An identity, with the ACL that it has now."""

    identity: Identity
    acl: Acl | None = None
    resource: Resource | None = None

    @property
    def stored_identity(self) -> Identity:
        return self.acl.identity if self.acl else self.identity

    def grants(self, now: datetime) -> tuple[Grant, ...]:
        return self.acl.live_grants(now) if self.acl else ()


async def find_acl(ctx: EditContext, identity: Identity, with_pending_edits: bool = True) -> AclLookup:
    """Without `with_pending_edits`, the ACL may lack edits that this batch has made to its grants."""
    resource = None
    if isinstance(identity, ResourceRef):
        if identity.type == CSPACE_RESOURCE.name:
            raise Invalid(f"A {identity.type} is protected by rules: use the identity `rule`.")
        if (resource := await ctx.db.one(resources.BY_ACL_KEY, identity.acl_key)) is None:
            raise NotFound(f"There is no {quoted(identity.type)} resource {quoted(identity.id)}.")
        identity = resource.ref
    elif not isinstance(identity, CatalogItems | Rule):
        constraints_of(identity)
    (acl,) = await acls.by_identities(ctx.db, [identity])
    if isinstance(identity, Rule) and identity.id is not None and acl is None:
        raise NotFound(f"There is no rule {quoted(identity.id)}.")
    return AclLookup(
        identity, await acls.apply_pending_edits(ctx.db, acl) if acl and with_pending_edits else acl, resource
    )


async def load_constraints(ctx: EditContext, identity: Identity) -> AclConstraints:
    return constraints_of(identity, await resource_types.types(ctx.db) if isinstance(identity, ResourceRef) else {})


def note_past_expiries(
    ctx: EditContext, batch: Batch, acl_id: str, before: Iterable[Grant], given: Sequence[Grant]
) -> None:
    """An expiry that has passed is never stored. If it ends a grant that was live, that grant ran out just now."""
    expired = [(one, one.expires_at) for one in given if one.expires_at and not one.is_live(ctx.now)]
    held = {grant.subject.key for grant in before} if expired else set[str]()
    for grant, at in expired:
        if grant.subject.key in held:
            batch.ended_early.setdefault(acl_id, []).append(replace(grant, expires_at=(at := ctx.now)))
        batch.already_expired.setdefault(acl_id, {})[grant.subject.key] = at


async def store_acl(
    ctx: EditContext,
    lookup: AclLookup,
    identity: Identity,
    given: Sequence[Grant],
    *,
    edited_subject: Subject | None = None,
    revision: int | None = None,
    legacy_guid: str | None = None,
) -> Acl:
    """Validates the grants and saves them as the ACL's next version. The caller has checked the right to."""
    old, before = lookup.acl, lookup.grants(ctx.now)
    ctx.limits.check_batch(given, "grants")
    await ctx.budget.work(GRANT_HANDLED * len(given))
    constraints = await load_constraints(ctx, identity)
    grants = await acl_guards.with_known_subjects(
        ctx, validated_grants(given, identity, constraints, ctx.now), constraints, before
    )
    if lookup.resource:
        acl_guards.protect_owner(lookup.resource, before, grants, edited_subject)
        acl_guards.prevent_lockout(ctx, lookup.resource, grants)
    if old is None or identity is not old.identity:
        identity = await _validated_identity(ctx, identity, old)
    async with batched(ctx) as batch:
        if old is None:
            new = await acl_records.add(ctx, identity, grants, legacy_guid, lookup.resource and lookup.resource.node)
        else:
            new = acl_records.revised(ctx, old, identity, grants, next_revision(old, revision))
            await acls.save(ctx.db, [(old, new)])
        note_past_expiries(ctx, batch, new.id, before, given)
    return new


async def _validated_identity(ctx: EditContext, identity: Identity, old: Acl | None) -> Identity:
    """A new or rewritten identity as it is stored, checked against what else is stored."""
    if isinstance(identity, ProviderTarget | CatalogItems):
        await require_provider(ctx, identity.provider_id)
    if isinstance(identity, GroupTarget) and not await ctx.db.one(groups.BY_ID, identity.group_id):
        raise Invalid(f"target_id {identity.group_id} is not an existing group.")
    if isinstance(identity, CatalogItems):
        identity = await collection_lists.resolved(ctx.db, identity, old)
    if isinstance(identity, Rule):
        actions = tuple(action for action in CSPACE_RESOURCE.actions if action in identity.actions)
        identity = replace(identity, id=identity.id or str(uuid.uuid4()), actions=actions)
    (other,) = await acls.by_identities(ctx.db, [identity])
    if other and (old is None or other.id != old.id):
        holder = f"The ACL {other.id}" if all(await rights.may_read_acls(ctx, [other])) else "Another ACL"
        raise Conflict(f"{holder} already has the identity {quoted(identity.name)}.")
    return identity


def next_revision(acl: Acl, wanted: int | None) -> int:
    if wanted is not None and wanted <= acl.revision:
        raise Conflict(f"{acl.id} is at revision {acl.revision}, so its next cannot be {wanted}.")
    return wanted or acl.revision + 1
