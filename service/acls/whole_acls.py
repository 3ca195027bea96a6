"""Creating, replacing and deleting whole ACLs, of every kind of identity."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace

from ...access import edits
from ...access.acl import Acl, Grant
from ...access.actions import CREATE, DELETE, UPDATE
from ...access.cmr.documents import AclDocument
from ...access.errors import Invalid, Stale, Unchangeable
from ...access.formats.names import quoted
from ...access.targets import Identity, ResourceRef, Rule
from ...db.queries.acls import acls
from ...db.queries.resources import resources
from ..authorization import rights
from ..batches import batched
from ..context import EditContext
from . import acl_guards, acl_reads, expiry_guards, holders_guards
from .shared_steps import AclLookup, find_acl, next_revision, store_acl

_WAY_OUT = "grant it anew with GraphQL's grant or setAcl"


def _rule_actions_needed(lookup: AclLookup, held: Sequence[Grant], rule: Rule, grants: Sequence[Grant]) -> list[str]:
    """As in CollectionSpace's API: to bind a role is create, to unbind one is delete, to edit the record is update."""
    before, after = ({(grant.subject, grant.expires_at) for grant in one} for one in (held, grants))
    needed = [CREATE] * bool(after - before) + [DELETE] * bool(before - after)
    stored = lookup.stored_identity
    same = isinstance(stored, Rule) and (set(stored.actions), stored.effect, stored.description) == (
        set(rule.actions),
        rule.effect,
        rule.description,
    )
    return needed if same and needed else [*needed, UPDATE]


def _actions_needed(ctx: EditContext, lookup: AclLookup, grants: Sequence[Grant]) -> list[str]:
    if lookup.acl and isinstance(lookup.identity, Rule):
        return _rule_actions_needed(lookup, lookup.grants(ctx.now), lookup.identity, grants)
    return [UPDATE if lookup.acl else CREATE]


def _refuse_dropped_conditions(held: Sequence[Grant], unsaid: Iterable[Grant]) -> None:
    """A program that does not know conditions would drop them by writing back the grants that it read."""
    conditional = {(grant.subject, grant.effect) for grant in held if grant.condition}
    for grant in unsaid if conditional else ():
        if (grant.subject, grant.effect) in conditional:
            raise Invalid(
                f"The stored {grant.effect.lower()} to {quoted(grant.subject.name)} has a condition, and this one "
                "leaves condition out. Give it, or say with `condition: null` that there is none."
            )


async def set_acl(
    ctx: EditContext,
    identity: Identity,
    grants: Sequence[Grant],
    if_revision: int | None = None,
    explicit: Container[int] = (),
) -> Acl:
    """Creates or replaces. `if_revision` 0 means that it must be new.

    `explicit` has the positions of the grants that say whether they have a condition.
    """
    lookup = await find_acl(ctx, identity)
    await rights.require_on_acl(ctx, lookup.stored_identity, *(needed := _actions_needed(ctx, lookup, grants)))
    return await _set(ctx, lookup, grants, if_revision, explicit, needed)


async def set_grants(
    ctx: EditContext, acl_id: str, grants: Sequence[Grant], if_revision: int | None, explicit: Container[int]
) -> Acl:
    """As `set_acl`, for an ACL that exists. Its identity stays as it is stored, with all its filters."""
    acl = await acl_reads.stored(ctx, acl_id)
    lookup = await find_acl(ctx, acl.identity)
    lookup = replace(lookup, identity=lookup.stored_identity)
    await acl_reads.require(ctx, acl, *(needed := _actions_needed(ctx, lookup, grants)))
    return await _set(ctx, lookup, grants, if_revision, explicit, needed)


async def _set(
    ctx: EditContext,
    lookup: AclLookup,
    grants: Sequence[Grant],
    if_revision: int | None,
    explicit: Container[int],
    needed: Container[str],
) -> Acl:
    """The caller has been found to hold the `needed` actions."""
    identity, old = lookup.identity, lookup.acl
    if if_revision not in (None, current := old.revision if old else 0):
        raise Stale(f"The ACL of {quoted(identity.name)} is at revision {current}, not {if_revision}.")
    if old and isinstance(identity, Rule) and isinstance(stored := old.identity, Rule):
        if identity.acl_key != stored.acl_key:
            raise Unchangeable(f"A rule's resourceName cannot change from {quoted(stored.resource_name)}.")
        updated_at = ctx.db.now if UPDATE in needed else stored.updated_at
        identity = replace(identity, resource_name=stored.resource_name, updated_at=updated_at)
    grants = await holders_guards.by_registered_ids(ctx, grants)
    unsaid = (grant for at, grant in enumerate(grants) if at not in explicit and not grant.condition)
    _refuse_dropped_conditions(lookup.grants(ctx.now), unsaid)
    return await store_acl(ctx, lookup, identity, grants)


async def create_document(ctx: EditContext, document: AclDocument) -> Acl:
    await rights.require_on_acl(ctx, document.identity, CREATE)
    identity, named = document.identity, [grant.subject for grant in document.grants]
    new = await store_acl(ctx, AclLookup(identity), identity, document.grants, legacy_guid=document.legacy_guid)
    expiry_guards.refuse_revival(await expiry_guards.recently_expired(ctx, identity, None, named), _WAY_OUT)
    return new


async def replace_document(ctx: EditContext, acl_id: str, document: AclDocument, revision: int | None = None) -> Acl:
    old = await acl_reads.get(ctx, acl_id, UPDATE, cmr_only=True)
    if document.identity.acl_key != old.identity.acl_key:
        raise Unchangeable(f"The kind of identity, target, target_id and provider_id of {acl_id} cannot change.")
    if document.legacy_guid not in (None, old.legacy_guid):
        raise Unchangeable(f"The legacy_guid of {acl_id} cannot change.")
    expired = await expiry_guards.recently_expired(ctx, old.identity, old, [one.subject for one in document.grants])
    grants = edits.keeping_expiry(edits.expiries(old.live_grants(ctx.now)), document.grants)
    new = await store_acl(ctx, AclLookup(old.identity, old), document.identity, grants, revision=revision)
    # Last, as at CMR's API a conflict comes after every other refusal. Raising here rolls the change back.
    expiry_guards.refuse_revival(expired, _WAY_OUT)
    return new


async def delete(ctx: EditContext, acl_id: str, revision: int | None = None, cmr_only: bool = False) -> Acl:
    """Returns the ACL at its last revision."""
    acl = await acls.apply_pending_edits(ctx.db, await acl_reads.get(ctx, acl_id, DELETE, cmr_only))
    if isinstance(acl.identity, ResourceRef) and (
        resource := await ctx.db.one(resources.BY_ACL_KEY, acl.identity.acl_key)
    ):
        acl_guards.protect_owner(resource, acl.live_grants(ctx.now), (), None)
        acl_guards.protect_root(resource)
    last = replace(acl, revision=next_revision(acl, revision))
    async with batched(ctx):
        await acls.save(ctx.db, [(acl, None)])
    return last
