"""Importing groups and ACLs, a batch at a time."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ...access import edits
from ...access.acl import Acl
from ...access.cmr.catalog import Filter
from ...access.cmr.documents import AclDocument
from ...access.cmr.records import GroupContent, Record
from ...access.errors import Conflict, Invalid
from ...access.events import ObjectType
from ...access.formats.names import owner_of_group, provider_of, quoted
from ...access.people import Group
from ...access.subjects import SubjectKind, external_key
from ...access.targets import CatalogItems, GroupTarget, identity_key
from ...db.core.writer import Counter
from ...db.queries import events
from ...db.queries.acls import acls, expired_grants
from ...db.queries.groups import groups
from ...db.transfer import imports
from ...db.transfer.staging import RecordVersions
from ..acls import acl_records, collection_lists
from ..batches import batched
from ..context import WriteContext
from ..groups import nesting_guards
from . import missing_names
from .steps import ImportSummary, newer, register_providers

K = TypeVar("K", bound=Hashable)

_MOST_ID_DIGITS = 15
_NO_MEMBERS = "These groups list no members, so any known ones stay; download them with include_members=true"
_BACK = "These were deleted here, and are back because the files hold a newer revision"
_EMPTY_LIST = "These ACLs have an empty list of collections, which here as in CMR matches all of their provider's"
_LIST_KEPT = "These ACLs came with an empty list of collections, which would open them all, so their stored list stays"
_STILL_EXPIRED = "These ACLs name a subject whose grant expired here, and it stays expired"


async def _due_groups(ctx: WriteContext, batch: Sequence[RecordVersions]) -> list[tuple[Record[GroupContent], bool]]:
    """The groups to write, each with whether the files hold the members of that very revision."""
    ids = [versions[0].concept_id for versions in batch]
    seen, stored = await ctx.db.many(imports.BY_ID, ids), await ctx.db.many(groups.BY_ID, ids)
    due: list[tuple[Record[GroupContent], bool]] = []
    for versions in batch:
        latest, listing = versions[0], versions[-1]
        before, old = seen[latest.concept_id], stored[latest.concept_id]
        completes = old and before == (listing.revision, True) and not listing.partial
        if before is None or latest.revision > before.revision:
            if before is None or listing.revision > before.revision or completes:
                latest = replace(latest, content=replace(latest.content, members=listing.content.members))
            due.append((latest, not versions[0].partial))
        elif old and completes:
            # Only the members are news; a name given here since then stays.
            content = GroupContent(old.name, old.description, old.legacy_guid, listing.content.members)
            due.append((replace(listing, content=content), True))
    return due


def _name_key(record: Record[GroupContent]) -> tuple[str, str]:
    return groups.name_key(owner_of_group(record.concept_id), record.content.name)


async def release_group_names(ctx: WriteContext, batch: Sequence[RecordVersions]) -> None:
    """Runs over all groups before any is loaded, so that one can take the name that another gives up."""
    renamed: list[str] = []
    for record, _ in await _due_groups(ctx, batch):
        old = await ctx.db.one(groups.BY_ID, record.concept_id)
        if old and groups.name_key(old.provider_id, old.name) != _name_key(record):
            renamed.append(old.id)
    await imports.release_group_names(ctx.db, renamed)


async def load_groups(ctx: WriteContext, batch: Sequence[RecordVersions], summary: ImportSummary) -> None:
    async with batched(ctx):
        await _load_groups(ctx, batch, summary)


async def _load_groups(ctx: WriteContext, batch: Sequence[RecordVersions], summary: ImportSummary) -> None:
    due = await _due_groups(ctx, batch)
    records = [record for record, _ in due]
    await _refuse_local_ids(ctx, ObjectType.GROUP, records)
    await register_providers(ctx, (provider_of(record.concept_id) for record in records))
    stored = await ctx.db.many(groups.BY_ID, [record.concept_id for record in records])
    tombstones = await imports.tombstone_revisions(ctx.db, [key for key, old in stored.items() if old is None])
    holders = await ctx.db.many(groups.ID_BY_NAME, map(_name_key, records))
    for record, complete in due:
        group_id, content, old = record.concept_id, record.content, stored[record.concept_id]
        _claim(holders, _name_key(record), record, f"name {quoted(content.name)}")
        _move_counter(ctx, "next_group", group_id, record)
        if old:
            # Members that complete a revision are part of it, unless the group has changed here since.
            same = await ctx.db.one(imports.BY_ID, group_id) == (old.revision, True)
            revision = record.revision if same else max(record.revision, old.revision + 1)
            guid = content.legacy_guid or old.legacy_guid
            new = replace(old, revision=revision, name=content.name, description=content.description, legacy_guid=guid)
        else:
            revision = _first_revision(record, tombstones, summary)
            principal_id = None if owner_of_group(group_id) else ctx.db.next_number("next_principal")
            new = Group(
                group_id, revision, content.name, content.description, ctx.now, content.legacy_guid, principal_id
            )
        try:
            names = await nesting_guards.direct_members_for(ctx, new, content.members)
        except Conflict as problem:
            raise Conflict(f"{record.location}: {problem}") from None
        await groups.save(ctx.db, old, new, add=names or (), only_these=names is not None)
        imports.save(ctx.db, group_id, record.revision, partial=not complete)
        summary.count(existed=old is not None)
        if not complete:
            summary.warn(_NO_MEMBERS, record)


async def release_acl_identities(ctx: WriteContext, batch: Sequence[RecordVersions]) -> None:
    """Runs over all ACLs before any is loaded, so that one can take the identity that another gives up."""
    keys = {record.concept_id: identity_key(record.content.identity) for record in await newer(ctx, batch)}
    moving = [old.id for old in await acls.by_ids(ctx.db, keys) if identity_key(old.identity) != keys[old.id]]
    await imports.release_acl_identities(ctx.db, moving)


async def load_acls(ctx: WriteContext, batch: Sequence[RecordVersions], summary: ImportSummary) -> None:
    records: list[Record[AclDocument]] = await newer(ctx, batch)
    await _refuse_local_ids(ctx, ObjectType.ACL, records)
    await _reserve_named_groups(ctx, records)
    await register_providers(ctx, (one for record in records for one in _providers_named(record.content)))
    stored = await ctx.db.many(acls.BY_ID, [record.concept_id for record in records])
    tombstones = await imports.tombstone_revisions(ctx.db, [key for key, old in stored.items() if old is None])
    updates = [(record.content.identity, stored[record.concept_id]) for record in records]
    identities = await collection_lists.resolved_keeping_unknown(ctx.db, updates)
    known = {acl_id: old for acl_id, old in stored.items() if old or acl_id in tombstones}
    ended = await expired_grants.of_acls(ctx.db, known, ctx.now)
    found = await ctx.db.many(acls.BY_IDENTITY, map(identity_key, identities))
    holders = {key: acl and acl.id for key, acl in found.items()}
    versions: list[tuple[Acl | None, Acl | None]] = []
    for record, identity in zip(records, identities, strict=True):
        acl_id, document, old, now = record.concept_id, record.content, stored[record.concept_id], ctx.db.now
        _claim(holders, identity_key(identity), record, f"identity {quoted(identity.name)}")
        _move_counter(ctx, "next_acl", acl_id, record)
        # Expired grants count too: the source cannot see that they ran out, and must not renew them.
        grants = edits.keeping_expiry(
            ended.get(acl_id, {}) | edits.expiries(old.grants if old else ()), document.grants
        )
        if not all(grant.is_live(ctx.now) for grant in grants):
            summary.warn(_STILL_EXPIRED, record)
        if collection_lists.empties_list(document.identity, old):
            summary.warn(_LIST_KEPT, record)
        if old:
            new = acl_records.revised(ctx, old, identity, grants, max(record.revision, old.revision + 1))
            new = replace(new, legacy_guid=document.legacy_guid or old.legacy_guid)
        else:
            revision = _first_revision(record, tombstones, summary)
            new = Acl(acl_id, revision, identity, tuple(grants), now, now, legacy_guid=document.legacy_guid)
        # CMR lets an ACL move to another target. Its old target must be told that it has gone.
        versions += [(old, None), (None, new)] if old and old.identity.acl_key != identity.acl_key else [(old, new)]
        imports.save(ctx.db, acl_id, record.revision)
        summary.count(existed=old is not None)
        if isinstance(identity, CatalogItems) and identity.collection_filter == Filter():
            summary.warn(_EMPTY_LIST, record)
    await acls.save(ctx.db, versions)
    await missing_names.warn(ctx, [copies[0] for copies in batch], summary)


def _groups_named(document: AclDocument) -> list[str]:
    """By concept id."""
    subjects = [grant.subject for grant in document.grants if grant.subject.kind is SubjectKind.GROUP]
    ids = [subject.name for subject in subjects if not external_key(subject.name)]
    return [*ids, document.identity.group_id] if isinstance(document.identity, GroupTarget) else ids


def _providers_named(document: AclDocument) -> list[str]:
    identity, ids = document.identity, _groups_named(document)
    if isinstance(identity, CatalogItems) and identity.collection_filter:
        ids += identity.collection_filter.concept_ids
    return [identity.provider_id or "", *map(provider_of, ids)]


async def _created_here(ctx: WriteContext, what: ObjectType, ids: Iterable[str]) -> set[str]:
    never_imported = [key for key, seen in (await ctx.db.many(imports.BY_ID, ids)).items() if seen is None]
    return await events.ever_recorded(ctx.db, what, never_imported) if never_imported else set()


async def _refuse_local_ids(ctx: WriteContext, what: ObjectType, records: Sequence[Record[Any]]) -> None:
    local = await _created_here(ctx, what, [record.concept_id for record in records])
    for record in records:
        if record.concept_id in local:
            noun = "a group" if what is ObjectType.GROUP else "an ACL"
            raise Conflict(f"{record.location}: That id belongs, or once belonged, to {noun} created here.")


async def _reserve_named_groups(ctx: WriteContext, records: Sequence[Record[AclDocument]]) -> None:
    """No group created here, before or after, may have an id that an imported ACL names."""
    naming = {group_id: record for record in reversed(records) for group_id in _groups_named(record.content)}
    if local := await _created_here(ctx, ObjectType.GROUP, naming):
        raise Conflict(
            f"{naming[min(local)].location}: It names {min(local)}, which is the id of a group created here. "
            "That group would take the place of another group at the source."
        )
    for group_id, record in naming.items():
        _move_counter(ctx, "next_group", group_id, record)


def _claim(holders: dict[K, str | None], key: K, record: Record[Any], what: str) -> None:
    if holders[key] not in (None, record.concept_id):
        raise Conflict(f"{record.location}: {holders[key]} already has the {what}.")
    holders[key] = record.concept_id


def _move_counter(ctx: WriteContext, counter: Counter, concept_id: str, record: Record[Any]) -> None:
    digits = concept_id.partition("-")[0].lstrip("ACGL")
    if len(digits) > _MOST_ID_DIGITS:
        raise Invalid(f"{record.location}: The number in {quoted(concept_id)} has more than {_MOST_ID_DIGITS} digits.")
    ctx.db.advance_counter_past(counter, int(digits))


def _first_revision(record: Record[Any], tombstones: dict[str, int], summary: ImportSummary) -> int:
    if record.concept_id in tombstones:
        summary.warn(_BACK, record)
    return max(record.revision, tombstones.get(record.concept_id, 0) + 1)
