"""Searching collections and granules, with ACL filters as SQL.

`_passes` restates `access.catalog.Filter` for the database; property tests hold the two to the same answers.
"""

from collections.abc import Collection as Many
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import Table, and_, case, exists, false, func, literal, or_, select, true

from ..access.catalog import Collection, Mask
from .acl_search import allows
from .catalog import decode_collection
from .columns import Condition, Instant, Match, among
from .reader import Reader
from .search import NestedSearch, Search
from .tables import COLLECTION, FILTER, GRANT, GRANULE, LISTED


@dataclass(frozen=True, slots=True)
class CollectionScope:
    """All collections of `providers`, and those that the filters of some catalog item ACLs match."""

    everything: bool = False
    providers: Many[str] = ()
    listing_acls: Many[str] = ()
    """ACLs with a list, whose few collections are fetched by id."""
    open_acls: Many[str] = ()
    """ACLs without one, against which their provider's collections are tested in order."""
    open_providers: Many[str] = ()

    def condition(self, now: datetime) -> Condition:
        if self.everything:
            return true()
        listed = select(LISTED.c.concept_id).where(among(LISTED.c.acl_id, self.listing_acls))
        on_list = exists().where(LISTED.c.concept_id == COLLECTION.c.concept_id, LISTED.c.acl_id == FILTER.c.acl_id)
        own = and_(FILTER.c.prefix == "C", FILTER.c.provider_id == COLLECTION.c.provider_id)
        ways = [
            (self.providers, among(COLLECTION.c.provider_id, self.providers)),
            (
                self.listing_acls,
                and_(
                    COLLECTION.c.concept_id.in_(listed),
                    _passes(COLLECTION, self.listing_acls, now, own, on_list.correlate(COLLECTION, FILTER)),
                ),
            ),
            (
                self.open_acls,
                and_(
                    among(COLLECTION.c.provider_id, self.open_providers), _passes(COLLECTION, self.open_acls, now, own)
                ),
            ),
        ]
        return or_(false(), *(condition for held, condition in ways if held))


def _passes(item: Table, acl_ids: Many[str], now: datetime, *also: Condition) -> Condition:
    value = or_(
        FILTER.c.any_value,
        item.c.access_value.between(FILTER.c.min_value, FILTER.c.max_value),
        and_(item.c.access_value.is_(None), FILTER.c.undefined_value),
    )
    end = func.coalesce(item.c.stop, case((item.c.start > now, item.c.start), else_=literal(now, Instant)))
    overlaps = and_(item.c.start <= FILTER.c.stop, end >= FILTER.c.start)
    in_period = or_(
        and_(FILTER.c.mask == Mask.INTERSECT.value, overlaps),
        and_(FILTER.c.mask == Mask.DISJOINT.value, ~overlaps),
        and_(FILTER.c.mask == Mask.CONTAINS.value, FILTER.c.start <= item.c.start, end <= FILTER.c.stop),
    )
    time = or_(FILTER.c.mask.is_(None), and_(item.c.start.is_not(None), in_period))
    return exists().where(among(FILTER.c.acl_id, acl_ids), value, time, *also).correlate(item)


async def granted_scope(
    reader: Reader, sids: Many[str], actions: Many[str], now: datetime, provider_id: str | None = None
) -> CollectionScope:
    """The collections on which catalog item ACLs give the sids any of the actions."""
    granting = select(GRANT.c.acl_id).where(allows(sids, now), among(GRANT.c.action, actions))
    filters = select(FILTER.c.acl_id, FILTER.c.provider_id, FILTER.c.has_list).where(
        FILTER.c.prefix == "C",
        FILTER.c.acl_id.in_(granting),
        FILTER.c.provider_id == provider_id if provider_id else true(),
    )
    rows = await reader.rows(filters)
    return CollectionScope(
        listing_acls=[row.acl_id for row in rows if row.has_list],
        open_acls=[row.acl_id for row in rows if not row.has_list],
        open_providers={row.provider_id for row in rows if not row.has_list},
    )


@dataclass(frozen=True, slots=True)
class CollectionQuery:
    provider_id: str | None = None
    ids: tuple[str, ...] = ()
    title: Match | None = None
    short_name: Match | None = None


def collections(query: CollectionQuery, scope: CollectionScope, now: datetime) -> Search[Collection]:
    conditions = [scope.condition(now)]
    if query.provider_id:
        conditions.append(COLLECTION.c.provider_id == query.provider_id)
    if query.ids:
        conditions.append(among(COLLECTION.c.concept_id, query.ids))
    if query.title:
        conditions.append(query.title.on(COLLECTION.c.entry_title, COLLECTION.c.title_key))
    if query.short_name:
        conditions.append(query.short_name.on(COLLECTION.c.short_name, COLLECTION.c.short_name_key))
    return Search(select(COLLECTION).where(*conditions), (COLLECTION.c.concept_id,), decode_collection)


def by_listing_acl(found: Search[Collection]) -> NestedSearch[Collection]:
    listed = LISTED.alias("listed_here")
    statement = found.statement.join(listed, listed.c.concept_id == COLLECTION.c.concept_id)
    return NestedSearch(replace(found, statement=statement), listed.c.acl_id)


def collection_ids(query: CollectionQuery, scope: CollectionScope, now: datetime) -> Search[str]:
    statement = collections(query, scope, now).statement.with_only_columns(COLLECTION.c.concept_id)
    return Search(statement, (COLLECTION.c.concept_id,), lambda row: row[0])


def granule_ids(collection_id: str, acl_ids: Sequence[str] | None, now: datetime) -> Search[str]:
    """Of a collection's granules that pass the granule filter of one of the ACLs; with None, of all of them."""
    statement = select(GRANULE.c.concept_id).where(GRANULE.c.collection_id == collection_id)
    if acl_ids is not None:
        statement = statement.where(_passes(GRANULE, acl_ids, now, FILTER.c.prefix == "G") if acl_ids else false())
    return Search(statement, (GRANULE.c.concept_id,), lambda row: row[0])
