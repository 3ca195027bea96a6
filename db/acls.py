"""Loading and saving ACLs."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from sqlalchemy import delete, insert, literal, or_, select, update

from ..access.acl import NO_ACLS, Acl, AclSet
from ..access.catalog import Collection, Filter
from ..access.events import ObjectType
from ..access.names import fold
from ..access.subjects import SubjectKind
from ..access.targets import CatalogItems, Effect, ResourceRef, Rule, Slot, identity_key
from . import acl_documents
from .columns import Instant, among, slot_text
from .reader import AnyRow, Loader, Reader
from .tables import ACL, FILTER, GRANT, GRANTEE, LISTED, PAST_ACL
from .writer import Editor, Guard


def decode(row: AnyRow) -> Acl:
    return acl_documents.decode(row.document)


async def _by_id(reader: Reader, ids: list[str]) -> Mapping[str, Acl | None]:
    return {
        row.id: decode(row) for row in await reader.rows(select(ACL.c.id, ACL.c.document).where(among(ACL.c.id, ids)))
    }


async def _by_key(reader: Reader, keys: list[Slot]) -> Mapping[Slot, Acl | None]:
    rows = await reader.rows(select(ACL.c.document).where(among(ACL.c.key, map(slot_text, keys))))
    return {identity_key(acl.identity): acl for acl in map(decode, rows)}


def _by_their_slots(rows: Sequence[AnyRow]) -> dict[Slot, AclSet]:
    slots: dict[Slot, list[Acl]] = {}
    for acl in map(decode, rows):
        slots.setdefault(acl.identity.slot, []).append(acl)
    return {slot: AclSet(acls) for slot, acls in slots.items()}


async def _in_slots(reader: Reader, slots: list[Slot]) -> dict[Slot, AclSet]:
    return _by_their_slots(await reader.rows(select(ACL.c.document).where(among(ACL.c.slot, map(slot_text, slots)))))


async def _once_in_slots(reader: Reader, slots: list[Slot], at: datetime) -> dict[Slot, AclSet]:
    texts = [slot_text(slot) for slot in slots]
    current = select(ACL.c.document).where(among(ACL.c.slot, texts), ACL.c.since <= at)
    past = select(PAST_ACL.c.document).where(
        among(PAST_ACL.c.slot, texts), PAST_ACL.c.since <= at, PAST_ACL.c.until > at
    )
    return _by_their_slots(await reader.rows(current.union_all(past)))


async def _naming(reader: Reader, sids: list[str]) -> dict[str, frozenset[str]]:
    ids: dict[str, set[str]] = {}
    for sid, acl_id in await reader.rows(
        select(GRANT.c.sid, GRANT.c.acl_id).where(among(GRANT.c.sid, sids)).distinct()
    ):
        ids.setdefault(sid, set()).add(acl_id)
    return {sid: frozenset(found) for sid, found in ids.items()}


def _weigh(acls: AclSet) -> int:
    filters = [acl.identity.collection_filter for acl in acls.acls if isinstance(acl.identity, CatalogItems)]
    listed = sum(700 + sum(250 + len(one.title or "") for one in found.listed) for found in filters if found)
    return 400 + listed + sum(700 + 520 * len(acl.grants) for acl in acls.acls)


BY_ID = Loader[str, Acl | None]("acl", _by_id, None)
BY_KEY = Loader[Slot, Acl | None]("acl_key", _by_key, None)
IN_SLOT = Loader[Slot, AclSet]("slot", _in_slots, NO_ACLS, _weigh, _once_in_slots)
NAMING = Loader[str, frozenset[str]]("naming", _naming, frozenset())
"""The ids of the ACLs that have a grant to a sid, expired or not."""


async def by_ids(reader: Reader, ids: Iterable[str]) -> list[Acl]:
    return [acl for _, acl in sorted((await reader.many(BY_ID, ids)).items()) if acl]


async def listing(reader: Reader, collections: Sequence[Collection]) -> list[Acl]:
    """The ACLs that list any of the collections by id, or await one of their titles."""
    by_id = select(LISTED.c.acl_id).where(among(LISTED.c.concept_id, [one.concept_id for one in collections]))
    titles = [one.entry_title for one in collections]
    by_title = select(LISTED.c.acl_id).where(among(LISTED.c.awaited_title, titles), LISTED.c.awaited_title.is_not(None))
    return await by_ids(reader, [row.acl_id for row in await reader.rows(by_id.union(by_title))])


async def on_nodes(reader: Reader, nodes: Iterable[int]) -> list[Acl]:
    return [
        decode(row)
        for row in await reader.rows(select(ACL.c.document).where(among(ACL.c.node, nodes)).order_by(ACL.c.id))
    ]


async def save(editor: Editor, versions: Sequence[tuple[Acl | None, Acl | None]]) -> None:
    """Stores each ACL's new version in place of its old one. None is no version: a creation, or a deletion."""
    # Most changes are to grants alone, and leave the rows that index an ACL's filters as they are.
    same_filters = {old.id for old, new in versions if old and new and (old.id, old.identity) == (new.id, new.identity)}
    await _retire(editor, [old for old, _ in versions if old], same_filters)
    for old, new in versions:
        if old:
            editor.put(BY_KEY, identity_key(old.identity), None)
        if new:
            _insert(editor, new)
            if isinstance(new.identity, CatalogItems) and new.id not in same_filters:
                _index_filters(editor, new.id, new.identity)
            editor.put(BY_KEY, identity_key(new.identity), new)
        if acl := new or old:
            _announce(editor, acl, old, new)


def _announce(editor: Editor, acl: Acl, old: Acl | None, new: Acl | None) -> None:
    identity = acl.identity
    editor.put(BY_ID, acl.id, new)
    if old and old.identity.slot != identity.slot:
        editor.amend(IN_SLOT, old.identity.slot, lambda acls: acls.replacing(acl.id, None))
    editor.amend(IN_SLOT, identity.slot, lambda acls: acls.replacing(acl.id, new))
    before, after = ({grant.subject.sid for grant in one.grants} if one else set[str]() for one in (old, new))
    for sid in before - after:
        editor.amend(NAMING, sid, lambda ids: ids - {acl.id})
    for sid in after - before:
        editor.amend(NAMING, sid, lambda ids: ids | {acl.id})
    guard = Guard(identity.kind.value, identity.provider_id, identity.target, acl.node)
    editor.record(ObjectType.ACL, acl.id, acl_documents.shown(old, new), acl_documents.shown(new, old), guard)


async def _retire(editor: Editor, acls: list[Acl], same_filters: set[str]) -> None:
    if not acls:
        return
    ids, now = [acl.id for acl in acls], editor.now
    # A version made earlier in this same transaction was never visible, so it has no past.
    versions = select(ACL.c.id, ACL.c.since, literal(now, Instant), ACL.c.slot, ACL.c.document)
    await editor.execute(
        insert(PAST_ACL).from_select(
            ["id", "since", "until", "slot", "document"], versions.where(among(ACL.c.id, ids), ACL.c.since < now)
        )
    )
    await editor.execute(delete(ACL).where(among(ACL.c.id, ids)))
    await editor.execute(delete(GRANT).where(among(GRANT.c.acl_id, ids)))
    if filtered := [acl.id for acl in acls if isinstance(acl.identity, CatalogItems) and acl.id not in same_filters]:
        await editor.execute(delete(FILTER).where(among(FILTER.c.acl_id, filtered)))
        await editor.execute(delete(LISTED).where(among(LISTED.c.acl_id, filtered)))
    if any(grant.subject.kind is SubjectKind.USER for acl in acls for grant in acl.grants):
        await editor.execute(delete(GRANTEE).where(among(GRANTEE.c.acl_id, ids), GRANTEE.c.since == now))
        still_open = or_(GRANTEE.c.until.is_(None), GRANTEE.c.until > now)
        await editor.execute(update(GRANTEE).where(among(GRANTEE.c.acl_id, ids), still_open).values(until=now))


def rule_actions_text(actions: Iterable[str]) -> str:
    return ",".join(sorted(set(actions)))


def _insert(editor: Editor, acl: Acl) -> None:
    identity = acl.identity
    rule = identity if isinstance(identity, Rule) else None
    row = {
        "id": acl.id,
        "key": slot_text(identity_key(identity)),
        "slot": slot_text(identity.slot),
        "document": acl_documents.encode(acl),
        "since": editor.now,
        "created_at": acl.created_at,
        "sort_name": identity.name.lower(),
        "kind": identity.kind.value,
        "provider_id": identity.provider_id,
        "provider_key": identity.provider_id and fold(identity.provider_id),
        "target": identity.target,
        "resource_type": identity.slot[1] if isinstance(identity, ResourceRef | Rule) else None,
        "node": acl.node,
        "legacy_guid": acl.legacy_guid,
        "legacy_guid_key": acl.legacy_guid and fold(acl.legacy_guid),
        "rule_name": rule and rule.resource_name,
        "rule_name_key": rule and fold(rule.resource_name),
        "rule_actions": rule and rule_actions_text(rule.actions),
    }
    editor.add(ACL, row)
    for position, grant in enumerate(acl.grants):
        place, subject = {"acl_id": acl.id, "position": position}, grant.subject
        shared = place | {"sid": subject.sid, "sid_key": fold(subject.sid), "node": acl.node}
        for action in dict.fromkeys(grant.actions or ("",)):
            editor.add(
                GRANT,
                shared | {"action": action, "allows": grant.effect is Effect.ALLOW, "expires_at": grant.expires_at},
            )
        if subject.kind is SubjectKind.USER:
            named = {
                "user_key": fold(subject.name),
                "name": subject.name,
                "since": editor.now,
                "until": grant.expires_at,
            }
            editor.add(GRANTEE, place | named)


def _index_filters(editor: Editor, acl_id: str, identity: CatalogItems) -> None:
    collections = identity.collection_filter or Filter()
    for position, one in enumerate(collections.listed):
        awaited_title = None if one.concept_id else one.title
        editor.add(
            LISTED,
            {"acl_id": acl_id, "position": position, "concept_id": one.concept_id, "awaited_title": awaited_title},
        )
    for prefix, applicable, conditions in (
        ("C", identity.collection_applicable, collections),
        ("G", identity.granule_applicable, identity.granule_filter or Filter()),
    ):
        if applicable:
            access, period = conditions.access, conditions.period
            row = {
                "acl_id": acl_id,
                "prefix": prefix,
                "provider_id": identity.provider_id,
                "has_list": bool(conditions.listed),
                "any_value": access is None,
                "min_value": access and access.min_value,
                "max_value": access and access.max_value,
                "undefined_value": bool(access and access.include_undefined),
                "mask": period and period.mask.value,
                "start": period and period.start,
                "stop": period and period.stop,
            }
            editor.add(FILTER, row)
