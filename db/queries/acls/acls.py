"""Loading and saving ACLs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from sqlalchemy import func, select

from ....access.acl import NO_ACLS, Acl, AclSet, Grant
from ....access.cmr.catalog import Collection
from ....access.edits import Edited, GrantList
from ....access.events import ObjectType
from ....access.subjects import HOLDERS_SUBJECT_PREFIX, Holders
from ....access.targets import AclKey, CatalogItems, Identity, Resource, ResourceRef, identity_key
from ...cache.decoding import StepwiseFetch
from ...columns import ManyKeys, among, key_text
from ...core.batch import AclVersions, Batch, OpenAcl
from ...core.budget import CHANGE, GRANT_TESTED
from ...core.prepared import Prepared, Statement
from ...core.reader import AnyRow, Loader, Reader
from ...core.writer import Editor, EventVisibility
from ...tables import ACL, GRANT, LISTED, PAST_ACL
from . import acl_documents, acl_rows, acl_sets, holders

_WITH_ID, _WITH_KEY = (
    Prepared(select(ACL.c.document).where(among(column, ManyKeys("keys")))) for column in (ACL.c.id, ACL.c.key)
)


def decode(row: AnyRow) -> Acl:
    return acl_documents.decode(row.document)


async def _read(reader: Reader, documents: Statement) -> list[Acl]:
    return await reader.decoded(decode, await reader.rows(documents))


async def _by_id(reader: Reader, ids: list[str]) -> Mapping[str, Acl | None]:
    return {acl.id: acl for acl in await _read(reader, _WITH_ID(keys=ids))}


async def _by_identity(reader: Reader, keys: list[AclKey]) -> Mapping[AclKey, Acl | None]:
    found = await _read(reader, _WITH_KEY(keys=[*map(key_text, keys)]))
    return {identity_key(acl.identity): acl for acl in found}


def _grouped_by_acl_key(found: Sequence[Acl]) -> dict[AclKey, AclSet]:
    acl_keys: dict[AclKey, list[Acl]] = {}
    for acl in found:
        acl_keys.setdefault(acl.identity.acl_key, []).append(acl)
    return {acl_key: AclSet(acls) for acl_key, acls in acl_keys.items()}


async def _past_by_acl_key(reader: Reader, acl_keys: list[AclKey], at: datetime) -> dict[AclKey, AclSet]:
    texts = [key_text(acl_key) for acl_key in acl_keys]
    current = select(ACL.c.document).where(among(ACL.c.slot, texts), ACL.c.since <= at)
    past = select(PAST_ACL.c.document).where(
        among(PAST_ACL.c.slot, texts), PAST_ACL.c.since <= at, PAST_ACL.c.until > at
    )
    return _grouped_by_acl_key(await _read(reader, current.union_all(past)))


async def _ids_by_subject(reader: Reader, subject_keys: list[str]) -> dict[str, frozenset[str]]:
    ids: dict[str, set[str]] = {}
    for subject_key, acl_id in await reader.rows(
        select(GRANT.c.sid, GRANT.c.acl_id).where(among(GRANT.c.sid, subject_keys)).distinct()
    ):
        ids.setdefault(subject_key, set()).add(acl_id)
    return {subject_key: frozenset(found) for subject_key, found in ids.items()}


def _size_of(acls: AclSet) -> int:
    filters = [acl.identity.collection_filter for acl in acls.acls if isinstance(acl.identity, CatalogItems)]
    listed = sum(700 + sum(250 + len(one.title or "") for one in found.listed) for found in filters if found)
    args = sum(300 + 100 * one.condition.args.size for acl in acls.acls for one in acl.grants if one.condition)
    return 400 + listed + args + sum(700 + 520 * len(acl.grants) for acl in acls.acls)


BY_ID = Loader[str, Acl | None]("acl", _by_id, None, write_through=True)
BY_IDENTITY = Loader[AclKey, Acl | None]("acl_key", _by_identity, None, write_through=True)
BY_ACL_KEY = Loader[AclKey, AclSet](
    "slot", StepwiseFetch(acl_sets.undecoded), NO_ACLS, _size_of, _past_by_acl_key, write_through=True
)
IDS_BY_SUBJECT = Loader[str, frozenset[str]]("naming", _ids_by_subject, frozenset())
"""The ids of the ACLs that have a grant to a subject, expired or not."""


async def by_ids(reader: Reader, ids: Iterable[str]) -> list[Acl]:
    return [acl for _, acl in sorted((await reader.many(BY_ID, ids)).items()) if acl]


async def by_identities(reader: Reader, identities: Sequence[Identity]) -> list[Acl | None]:
    """An identity that shares its ACL key with no other is looked up by that key, which the cache holds."""
    keys = [(identity_key(one), one.acl_key) for one in identities]
    own = await reader.many(BY_ACL_KEY, [key for key, acl_key in keys if key == acl_key])
    found = await reader.many(BY_IDENTITY, [key for key, acl_key in keys if key != acl_key])
    found.update((identity_key(acl.identity), acl) for held in own.values() for acl in held.acls)
    return [found.get(key) for key, _ in keys]


async def as_deleted(reader: Reader, ids: Sequence[str]) -> list[Acl]:
    """The last versions of ACLs that have been deleted."""
    version = PAST_ACL.alias("version")
    latest = select(func.max(version.c.since)).where(version.c.id == PAST_ACL.c.id).scalar_subquery()
    last = select(PAST_ACL.c.document).where(among(PAST_ACL.c.id, ids), PAST_ACL.c.since == latest)
    return await _read(reader, last) if ids else []


async def that_list_collections(reader: Reader, collections: Sequence[Collection]) -> list[Acl]:
    """The ACLs that list any of the collections by id, or await one of their titles."""
    by_id = select(LISTED.c.acl_id).where(among(LISTED.c.concept_id, [one.concept_id for one in collections]))
    titles = [one.entry_title for one in collections]
    by_title = select(LISTED.c.acl_id).where(among(LISTED.c.awaited_title, titles), LISTED.c.awaited_title.is_not(None))
    return await by_ids(reader, [row.acl_id for row in await reader.rows(by_id.union(by_title))])


async def naming_holders_on(editor: Editor, going: Sequence[Resource]) -> list[Acl]:
    """At least the ACLs with a grant to holders on any of the resources, once pending edits have been applied."""
    stored = await editor.many(holders.ACL_IDS_BY_NODE, [one.node for one in going])
    ids = {acl_id for some in stored.values() for acl_id in some}
    if batch := editor.batch:
        ids.update(acl_id for one in going for acl_id in batch.naming_holders.get(one.ref.acl_key, ()))
    return await by_ids(editor, ids)


async def save(editor: Editor, versions: Sequence[AclVersions]) -> None:
    """Puts each ACL's new version in place of its old one, and records the change."""
    for old, new in versions:
        await editor.budget.work(CHANGE + GRANT_TESTED * (_size(old) + _size(new)))
        _record(editor, old, new, old.grants if old else (), new.grants if new else ())
        _update_loaders(editor, old, new)
    if editor.batch is None:
        await acl_rows.write(editor, versions)


def _size(acl: Acl | None) -> int:
    collection_filter = acl.identity.collection_filter if acl and isinstance(acl.identity, CatalogItems) else None
    return (len(acl.grants) if acl else 0) + (len(collection_filter.listed) if collection_filter else 0)


def _record(editor: Editor, old: Acl | None, new: Acl | None, before: Sequence[Grant], after: Sequence[Grant]) -> None:
    """`before` and `after` hold at least the grants that differ."""
    if acl := new or old:
        identity, same = acl.identity, old and new and old.identity is new.identity
        shown = (
            old and acl_documents.event_json(old, before, after, with_identity=not same),
            new and acl_documents.event_json(new, after, before, with_identity=not same),
        )
        resource_type = identity.type if isinstance(identity, ResourceRef) else None
        visibility = EventVisibility(
            identity.kind.value, identity.provider_id, identity.target, acl.node, resource_type
        )
        editor.record(ObjectType.ACL, acl.id, *shown, visibility)


def _update_loaders(editor: Editor, old: Acl | None, new: Acl | None) -> None:
    """Tells the loaders, and the batch."""
    if (acl := new or old) is None:
        return
    acl_id, acl_key = acl.id, acl.identity.acl_key
    if editor.batch:
        editor.batch.acls[acl_id] = (editor.batch.acls.get(acl_id, (old,))[0], new)
    if old:
        editor.put(BY_IDENTITY, identity_key(old.identity), None)
    if new:
        editor.put(BY_IDENTITY, identity_key(new.identity), new)
    editor.put(BY_ID, acl_id, new)
    if old and old.identity.acl_key != acl_key:
        editor.amend(BY_ACL_KEY, old.identity.acl_key, lambda acls: acls.replacing(acl_id, None))
    editor.amend(BY_ACL_KEY, acl_key, lambda acls: acls.replacing(acl_id, new))
    before, after = ({grant.subject.key for grant in one.grants} if one else set[str]() for one in (old, new))
    for subject_key in before - after:
        editor.amend(IDS_BY_SUBJECT, subject_key, lambda ids: ids - {acl_id})
    for subject_key in after - before:
        editor.amend(IDS_BY_SUBJECT, subject_key, lambda ids: ids | {acl_id})
        if subject_key.startswith(HOLDERS_SUBJECT_PREFIX):
            named = Holders.of_key(subject_key)
            editor.put(holders.IS_TYPE_NAMED, named.type, True)
            if editor.batch:
                editor.batch.naming_holders.setdefault(named.acl_key, set()).add(acl_id)


async def open_for_edits(editor: Editor, batch: Batch, acl: Acl, now: datetime) -> OpenAcl:
    if acl.id not in batch.open_acls:
        await editor.budget.work(len(acl.grants))
        batch.open_acls[acl.id] = OpenAcl(acl, acl, GrantList(acl.live_grants(now)), acl.expired_grants(now))
    return batch.open_acls[acl.id]


def edit(editor: Editor, held: OpenAcl, revised: Acl, subject_key: str, edited: Edited) -> None:
    """Changes one subject's grants, and records that. `revised` has the ACL's new revision and author."""
    before = [*held.expired, *held.grants.to(subject_key)]
    held.grants.edit(subject_key, edited)
    _record(editor, held.latest, revised, before, held.grants.to(subject_key))
    held.latest, held.expired = revised, []


async def apply_pending_edits(editor: Editor, acl: Acl) -> Acl:
    """Lets loaders see the edits that the ACL was opened for, if it was. Returns it as it now stands."""
    if not (editor.batch and (held := editor.batch.open_acls.pop(acl.id, None))):
        return acl
    await editor.budget.work(GRANT_TESTED * len(held.grants))
    _update_loaders(editor, held.opened, acl := replace(held.latest, grants=held.grants.all()))
    return acl


async def apply_all_pending_edits(editor: Editor) -> None:
    for held in list(editor.batch.open_acls.values()) if editor.batch else ():
        await apply_pending_edits(editor, held.opened)
