"""Which groups there were at some instant. The events tell, as a deleted group leaves no row of its own."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import select

from ....access.events import EventKind, ObjectType
from ....access.people import Group
from ...columns import among, from_json
from ...core.reader import AnyRow, Reader
from ...tables import EVENT


async def existing(reader: Reader, group_ids: Collection[str], at: datetime) -> set[str]:
    if not group_ids:
        return set()
    births_and_deaths = select(EVENT.c.object_id, EVENT.c.change).where(
        among(EVENT.c.object_id, group_ids),
        EVENT.c.object_type == ObjectType.GROUP.value,
        EVENT.c.change != EventKind.UPDATED.value,
        EVENT.c.at <= at,
    )
    last = {row[0]: row[1] for row in await reader.rows(births_and_deaths.order_by(EVENT.c.revision))}
    return {group_id for group_id, change in last.items() if change == EventKind.CREATED.value}


def _as_deleted(row: AnyRow) -> Group:
    last = from_json(row.before)
    named = (row.object_id, last["revisionId"], last["name"], last["description"])
    return Group(*named, row.at, last.get("legacyGuid"), external_id=last.get("externalId"))


async def as_deleted(reader: Reader, group_ids: Collection[str]) -> dict[str, Group]:
    """Deleted groups as they last were, only to be shown: they have no members, and their deletion's date."""
    if not group_ids:
        return {}
    deaths = select(EVENT.c.object_id, EVENT.c.at, EVENT.c.before).where(
        among(EVENT.c.object_id, group_ids),
        EVENT.c.object_type == ObjectType.GROUP.value,
        EVENT.c.change == EventKind.DELETED.value,
    )
    return {
        one.id: one for one in await reader.decoded(_as_deleted, await reader.rows(deaths.order_by(EVENT.c.revision)))
    }
