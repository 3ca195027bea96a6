"""Keeps the passing of time from widening access."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta

from ...access import evaluator, expiries
from ...access.acl import Acl, AclSet, Grant
from ...access.actions import READ
from ...access.errors import Conflict, Invalid
from ...access.evaluator import TargetAcls
from ...access.expiries import Widening
from ...access.formats.names import fold_name, quoted
from ...access.formats.times import format_instant
from ...access.resource_types import BUILT_IN_TYPES, HDF_DOMAIN, HDF_TYPES
from ...access.subjects import Principal, Subject, SubjectKind, user_subject_key
from ...access.targets import AclKey, Identity, Resource, ResourceRef
from ...db.core.batch import Batch
from ...db.core.budget import CHANGE, GRANT_TESTED, TARGET
from ...db.queries import candidates
from ...db.queries.accounts import principals
from ...db.queries.acls import acls, expired_grants
from ...db.queries.groups import groups, members, nesting
from ...db.queries.resources import resource_types
from ..authorization import rights
from ..authorization.verdicts import load_target_acls
from ..context import ReadContext

Expired = Sequence[tuple[Subject, datetime]]


async def ever_expired(ctx: ReadContext, identity: Identity, acl: Acl | None, subjects: Iterable[Subject]) -> Expired:
    """Those whose grant ran out in `acl`, or in a deleted ACL of `identity`, and who have not been granted anew."""
    ended = await expired_grants.of_identity(ctx.db, identity, acl, ctx.now)
    return [(one, at) for one in subjects if (at := ended.get(one.key))]


async def recently_expired(
    ctx: ReadContext, identity: Identity, acl: Acl | None, subjects: Iterable[Subject]
) -> Expired:
    """For a write that does not show whether it is an old copy, which it is taken to be only for a while."""
    window = timedelta(seconds=ctx.limits.expired_grant_seconds)
    return [(one, at) for one, at in await ever_expired(ctx, identity, acl, subjects) if ctx.now - at < window]


def refuse_revival(expired: Expired, way_out: str, kind: type[Conflict] = Conflict) -> None:
    """`way_out` says how to grant anew."""
    if expired:
        subject, at = expired[0]
        raise kind(
            f"The grant to {quoted(subject.name)} expired at {format_instant(at)}, and this write would bring it back "
            f"for good. Leave it out, or {way_out}."
        )


async def refuse_widening(ctx: ReadContext, batch: Batch) -> None:
    """Refuses a batch after which an HDF entry's expiry would add a right, unless it would have before the batch."""
    earlier: dict[AclKey, Acl | None] = {
        acl.identity.acl_key: None for old, new in batch.acls.values() if (acl := old or new)
    }
    earlier |= {old.identity.acl_key: old for old, _ in batch.acls.values() if old}
    affected = await _affected_resources(ctx, batch, earlier)
    loaded = await load_target_acls(ctx.db, affected) if affected else []
    if len(loaded) > 1:
        await _prefetch_subjects(ctx, batch, loaded)
    for target_acls in loaded:
        if not (target_acls and (resource := target_acls.resource)):
            continue
        if found := await _widenings(ctx, expiries.with_ended(target_acls, batch.ended_early)):
            before = await _widenings(ctx, await _as_it_was(ctx, resource, batch, earlier), batch)
            if new := found - before:
                raise await _refusal(ctx, resource, min(new, key=lambda one: (one.at, one.subject.key, one.action)))


async def _prefetch_subjects(ctx: ReadContext, batch: Batch, loaded: Sequence[TargetAcls | None]) -> None:
    """Those whose entries expire, for all the resources at once."""
    layers = await ctx.budget.map(lambda one: one.acls(ctx.now) if one else [], loaded, GRANT_TESTED)
    subjects: set[Subject] = set()
    for acl in {acl.id: acl for some in layers for acl in some}.values():
        await ctx.budget.work(1 + len(acl.grants) // TARGET)
        grants = [*acl.live_grants(ctx.now), *batch.ended_early.get(acl.id, ())]
        subjects.update(grant.subject for grant in grants if grant.expires_at)
    await _users(ctx, [*subjects], None)
    await _imagined_members(ctx, [*subjects], None)


async def _affected_resources(ctx: ReadContext, batch: Batch, changed: Iterable[AclKey]) -> list[ResourceRef]:
    """The HDF resources on which the batch can have changed what an expiry does."""
    refs = [ResourceRef(*acl_key[1:]) for acl_key in changed if acl_key[0] == "resource" and acl_key[1] in HDF_TYPES]
    refs += [resource.ref for resource in batch.moved.values() if resource.ref.type in HDF_TYPES]
    regrouped = {user_subject_key(key) for keys in batch.joined.values() for key in keys}
    if inside := await nesting.walk(ctx.db, nesting.SUBGROUPS, batch.renested):
        regrouped.update(inside, await members.with_expiring_grants(ctx.db, inside, ctx.now))
    if regrouped:
        refs += await candidates.with_expiring_entries(ctx.db, HDF_TYPES, regrouped, ctx.now)
    if not refs:
        return []
    domains: dict[bool, list[int]] = {False: [], True: []}
    for domain in await load_target_acls(ctx.db, [ref for ref in refs if ref.type == HDF_DOMAIN.name]):
        if domain and domain.resource:
            ending = _ending(ctx, expiries.with_ended(domain, batch.ended_early))
            domains[bool(ending)].append(domain.resource.node)
    for has_expiries, nodes in domains.items():
        refs += await candidates.children_with_entries(ctx.db, nodes, has_expiries, ctx.now)
    return list(dict.fromkeys(refs))


def _ending(ctx: ReadContext, target_acls: TargetAcls) -> list[Grant]:
    """The entries that expire, from this very instant on."""
    return expiries.expiring(target_acls, ctx.now - expiries.JUST_BEFORE)


async def _widenings(ctx: ReadContext, target_acls: TargetAcls, undone: Batch | None = None) -> set[Widening]:
    """With `undone`, as if nobody had joined a group in that batch, and no group had been nested or taken out."""
    await ctx.budget.work(TARGET + sum(len(acl.grants) for acl in target_acls.acls(ctx.now)) // TARGET)
    grants = _ending(ctx, target_acls)
    subjects = [grant.subject for grant in grants]
    judged = await _users(ctx, subjects, undone) | await _imagined_members(ctx, subjects, undone)
    found = await ctx.budget.map(lambda one: list(expiries.widenings(one, target_acls, judged)), grants, CHANGE // 2)
    return {one for some in found for one in some}


async def _users(ctx: ReadContext, subjects: Sequence[Subject], undone: Batch | None) -> dict[str, Principal]:
    keys = [fold_name(one.name) for one in subjects if one.kind is SubjectKind.USER]
    if not (undone and (undone.joined or undone.renested)):
        return {user_subject_key(key): one for key, one in (await ctx.db.many(principals.BY_KEY, keys)).items()}
    listed_in = {
        key: [group_id for group_id in ids if key not in undone.joined.get(group_id, ())]
        for key, ids in (await ctx.db.many(principals.DIRECT_GROUPS, keys)).items()
    }
    held = await _with_outer_groups(ctx, listed_in, undone)
    return {user_subject_key(key): Principal.of_user(key, ids) for key, ids in held.items()}


async def _imagined_members(
    ctx: ReadContext, subjects: Sequence[Subject], undone: Batch | None
) -> dict[str, Principal]:
    named = await ctx.db.many(groups.BY_ID, [one.name for one in subjects if one.kind is SubjectKind.GROUP])
    nested = [key for key, one in named.items() if (one and one.has_supergroups) or (undone and key in undone.renested)]
    held = await _with_outer_groups(ctx, {group_id: [group_id] for group_id in nested}, undone)
    return {group_id: expiries.holder_of(ids) for group_id, ids in held.items()}


async def _with_outer_groups(
    ctx: ReadContext, direct: Mapping[str, list[str]], undone: Batch | None
) -> dict[str, set[str]]:
    """Ids are enough, as an HDF entry cannot name a group by a UUID."""
    starts = [group_id for ids in direct.values() for group_id in ids]
    around = await nesting.walk(ctx.db, nesting.SUPERGROUPS, starts, undone and undone.renested)
    found: dict[str, set[str]] = {}
    for key, ids in direct.items():
        found[key] = nesting.reached(around, ids)
        await ctx.budget.work(len(found[key]))
    return found


async def _as_it_was(
    ctx: ReadContext, resource: Resource, batch: Batch, earlier: Mapping[AclKey, Acl | None]
) -> TargetAcls:
    parent = batch.moved.get(resource.node, resource).parent
    lineage = [resource.ref, *([parent] if parent else [])]
    held = await ctx.db.many(acls.BY_ACL_KEY, [ref.acl_key for ref in lineage])
    held |= {acl_key: AclSet(filter(None, [earlier[acl_key]])) for acl_key in held if acl_key in earlier}
    return evaluator.of_resource(resource, [(BUILT_IN_TYPES[ref.type], held[ref.acl_key]) for ref in lineage])


async def _refusal(ctx: ReadContext, resource: Resource, widening: Widening) -> Invalid:
    entry = "an HDF entry that you may not read would add to its subject's rights by expiring"
    requirements = [
        rights.on_acl(ref, READ, await resource_types.types(ctx.db)) for ref in (resource.ref, resource.parent) if ref
    ]
    if all(await rights.satisfies(ctx, requirements)):
        entry = (
            f"{quoted(widening.subject.name)} would gain {widening.action} on {resource.ref.name} when their entry "
            f"expires at {format_instant(widening.at)}"
        )
    return Invalid(
        f"With this change {entry}, as other entries then count in its place. "
        "Take the expiry off that entry, or give the entry those actions too."
    )
