"""Keeps the list of collections in a catalog item ACL in step with the collections."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..access.acl import Acl
from ..access.catalog import Collection, Listed
from ..access.errors import Invalid
from ..access.names import provider_of, quoted
from ..access.targets import CatalogItems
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


async def tied(reader: Reader, identity: CatalogItems, old: Acl | None, keep_unknown: bool = False) -> CatalogItems:
    """Ties each id and title to its registered collection. Unknown ones stay if the old version had them."""
    written, before = _entries(identity), set(_entries(old and old.identity))
    if not written:
        return identity
    provider_id = identity.provider_id
    entries: list[Listed] = []
    known = await reader.many(catalog.ITEM, [one.concept_id for one in written if one.concept_id])
    for concept_id in (one.concept_id for one in written if one.concept_id):
        if isinstance(item := known[concept_id], Collection) and provider_of(concept_id) == provider_id:
            entries.append(Listed(concept_id, item.entry_title))
        elif keep_unknown or Listed(concept_id, None) in before:
            entries.append(Listed(concept_id, None))

    # A title that only echoes a listed id must not bring in another collection of the same title.
    echoed = {one.title for one in entries if keep_unknown or one in before}
    titles = [one.title for one in written if one.title and one.title not in echoed]
    by_title: dict[str, list[Listed]] = {}
    for collection in await catalog.titled(reader, provider_id, titles):
        by_title.setdefault(collection.entry_title, []).append(Listed(collection.concept_id, collection.entry_title))
    for title in titles:
        if title not in by_title and not keep_unknown and Listed(None, title) not in before:
            raise Invalid(
                f"entry_titles holds {quoted(title)}, which is not the title of a collection of {provider_id}."
            )
        entries += by_title.get(title, [Listed(None, title)])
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
