"""Keeps the list of collections in a catalog item ACL in step with the collections."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..access.acl import Acl
from ..access.catalog import Collection, Listed
from ..access.errors import Invalid
from ..access.names import provider_of, quoted
from ..access.targets import CatalogItems, CmrIdentity
from ..db import acls, catalog
from ..db.reader import Reader
from . import acl_records
from .gateway import Edit


def _entries(identity: object) -> tuple[Listed, ...]:
    return (
        identity.collection_filter.listed if isinstance(identity, CatalogItems) and identity.collection_filter else ()
    )


def _listing(identity: CatalogItems, entries: Sequence[Listed]) -> CatalogItems:
    old = identity.collection_filter
    return replace(identity, collection_filter=old and replace(old, listed=tuple(dict.fromkeys(entries))))


@dataclass(frozen=True, slots=True)
class _Registered:
    """The collections that some lists name, by provider and id, and by provider and title."""

    by_id: dict[tuple[str, str], Listed]
    by_title: dict[tuple[str, str], list[Listed]]


async def _look_up(reader: Reader, identities: Sequence[CatalogItems]) -> _Registered:
    ids: list[str] = []
    titles: dict[str, list[str]] = {}
    for identity in identities:
        ids += [one.concept_id for one in _entries(identity) if one.concept_id]
        titles.setdefault(identity.provider_id, []).extend(one.title for one in _entries(identity) if one.title)
    found = _Registered({}, {})
    for concept_id, item in (await reader.many(catalog.ITEM, ids)).items():
        if isinstance(item, Collection):
            found.by_id[provider_of(concept_id), concept_id] = Listed(concept_id, item.entry_title)
    for provider_id, wanted in titles.items():
        for item in await catalog.titled(reader, provider_id, wanted):
            entry = Listed(item.concept_id, item.entry_title)
            found.by_title.setdefault((provider_id, item.entry_title), []).append(entry)
    return found


async def tied(reader: Reader, identity: CatalogItems, old: Acl | None) -> CatalogItems:
    """Ties each id and title to its registered collection. Unknown ones stay if the old version had them."""
    return _tie(identity, await _look_up(reader, [identity]), set(_entries(old and old.identity)).__contains__)


async def tied_keeping_unknown(reader: Reader, identities: Sequence[CmrIdentity]) -> list[CmrIdentity]:
    """For imported ACLs, in which every unknown id and title stays to await its collection."""
    registered = await _look_up(reader, [one for one in identities if isinstance(one, CatalogItems)])
    return [_tie(one, registered, lambda _: True) if isinstance(one, CatalogItems) else one for one in identities]


def _tie(identity: CatalogItems, registered: _Registered, settled: Callable[[Listed], bool]) -> CatalogItems:
    """An entry is `settled` if it is not the caller's addition, and so needs no collection behind it."""
    if not (written := _entries(identity)):
        return identity
    provider_id = identity.provider_id
    entries: list[Listed] = []
    for concept_id in (one.concept_id for one in written if one.concept_id):
        if entry := registered.by_id.get((provider_id, concept_id)):
            entries.append(entry)
        elif settled(Listed(concept_id, None)):
            entries.append(Listed(concept_id, None))

    # A title that only echoes a listed id must not bring in another collection of the same title.
    echoed = {one.title for one in entries if settled(one)}
    for title in (one.title for one in written if one.title and one.title not in echoed):
        if (provider_id, title) not in registered.by_title and not settled(Listed(None, title)):
            raise Invalid(
                f"entry_titles holds {quoted(title)}, which is not the title of a collection of {provider_id}."
            )
        entries += registered.by_title.get((provider_id, title), [Listed(None, title)])
    if not entries:
        raise Invalid(f"None of concept_ids is a collection of {provider_id}; an empty list would match them all.")
    return _listing(identity, entries)


async def _rewrite(
    call: Edit, collections: Sequence[Collection], version: Callable[[Acl, CatalogItems], Acl | None]
) -> None:
    found = await acls.listing(call.data, collections) if collections else []
    versions = [(acl, version(acl, acl.identity)) for acl in found if isinstance(acl.identity, CatalogItems)]
    await acls.save(call.data, [(old, new) for old, new in versions if new != old])


async def follow_arrivals(call: Edit, collections: Sequence[Collection]) -> None:
    """For collections that are new or retitled. The ACLs keep their revision."""
    by_id = {one.concept_id: Listed(one.concept_id, one.entry_title) for one in collections}
    by_title: dict[tuple[str, str | None], list[Listed]] = {}
    for concept_id, entry in by_id.items():
        by_title.setdefault((provider_of(concept_id), entry.title), []).append(entry)

    def version(acl: Acl, identity: CatalogItems) -> Acl:
        provider_id, entries = identity.provider_id, _entries(identity)
        followed = [
            by_id.get(one.concept_id, one) if one.concept_id and provider_of(one.concept_id) == provider_id else one
            for one in entries
        ]
        # A title that came with its id is spent once that id arrives, and awaits no other collection.
        spent = {one.title for one in followed if one.concept_id}
        awaited = [one for one in followed if one.concept_id or one.title not in spent]
        arrived = [[one] if one.concept_id else by_title.get((provider_id, one.title), [one]) for one in awaited]
        return replace(acl, identity=_listing(identity, [one for found in arrived for one in found]))

    await _rewrite(call, collections, version)


async def follow_removals(call: Edit, collections: Sequence[Collection]) -> None:
    """An ACL whose list would become empty is deleted, since an empty list matches every collection."""
    gone = {one.concept_id for one in collections}

    def version(acl: Acl, identity: CatalogItems) -> Acl | None:
        entries = _entries(identity)
        kept = [one for one in entries if one.concept_id not in gone]
        if len(kept) == len(entries):
            return acl
        return acl_records.revised(call, acl, _listing(identity, kept), acl.live_grants(call.now)) if kept else None

    await _rewrite(call, collections, version)
