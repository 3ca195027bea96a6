"""Reading the history."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from sqlalchemy import and_, func, or_, select

from ...access.events import Event, EventKind, ObjectType, Via
from ...access.formats.names import fold_name
from ...access.search import EventQuery
from ..cache.process_cache import StoreVersion
from ..columns import Condition, among, from_json
from ..core.reader import AnyRow, Reader
from ..core.search import Search
from ..tables import COMMIT, EVENT, HEAD
from .acls.acl_search import AclScope
from .groups.groups import GroupScope


@dataclass(frozen=True, slots=True)
class EventScope:
    acls: AclScope
    groups: GroupScope

    def alternatives(self) -> list[Condition] | None:
        if self.acls.everything:
            return None
        # Only an ACL's events have a node, and naming the type there would lead the planner to the wrong index.
        # A resource type covers the events of its resources too.
        by_resource = AclScope(nodes=self.acls.nodes, resource_types=self.acls.resource_types)
        of_nodes = by_resource.alternatives(EVENT, searching=False) or []
        of_acls = replace(self.acls, nodes=(), resource_types=()).alternatives(EVENT, searching=False) or []
        return [
            *of_nodes,
            *(and_(EVENT.c.object_type == ObjectType.ACL.value, alternative) for alternative in of_acls),
            *(
                and_(EVENT.c.object_type == ObjectType.GROUP.value, alternative)
                for alternative in self.groups.alternatives(EVENT.c.provider_id, EVENT.c.object_id)
            ),
        ]

    def decode(self, row: AnyRow) -> Event:
        """A checker is not told the id of a parent whose type they do not check."""
        what = (EventKind(row.change), ObjectType(row.object_type), row.object_id)
        event = Event(row.revision, row.at, row.actor, Via(row.via), *what, from_json(row.before), from_json(row.after))
        if event.object_type is ObjectType.RESOURCE and not self.acls.everything:
            for parent in (side.get("parent") for side in (event.before, event.after) if side):
                if parent and parent["type"] not in self.acls.resource_types:
                    parent["id"] = None
        return event


@dataclass(frozen=True, slots=True)
class ObjectAliases:
    """What else an object's id or name stands for: the ids of groups, ACLs and providers, and `object_key`s."""

    ids: Collection[str] = ()
    keys: Collection[str] = ()


def search(query: EventQuery, scope: EventScope, aliases: ObjectAliases | None = None) -> Search[Event]:
    """Newest first."""
    conditions: list[Condition] = []
    if query.object_id is not None:
        aliases = aliases or ObjectAliases()
        # An account that a migration renamed keeps its events, though their ids now spell another's name.
        by_id = and_(
            among(EVENT.c.object_id, {query.object_id, *aliases.ids}), EVENT.c.object_type != ObjectType.USER.value
        )
        conditions.append(or_(by_id, and_(among(EVENT.c.object_key, aliases.keys), EVENT.c.object_key.is_not(None))))
    if query.object_type:
        conditions.append(EVENT.c.object_type == query.object_type.value)
    if query.actor is not None:
        conditions.append(EVENT.c.actor_key == fold_name(query.actor))
    if query.since:
        conditions.append(EVENT.c.at >= query.since)
    if query.until:
        conditions.append(EVENT.c.at <= query.until)
    return Search(
        select(EVENT).where(*conditions),
        (EVENT.c.revision,),
        scope.decode,
        descending=[0],
        alternatives=scope.alternatives(),
    )


async def within(reader: Reader, revisions: range, scope: EventScope) -> list[Event]:
    """Oldest first."""
    wanted = search(EventQuery(), scope).where(EVENT.c.revision >= revisions.start, EVENT.c.revision < revisions.stop)
    return await replace(wanted, descending=()).all(reader)


async def next_revisions(reader: Reader, after: int, most: int) -> range:
    """The revisions that hold the next `most` events, or reach the head if there are fewer."""
    later = (
        select(EVENT.c.revision).where(EVENT.c.revision > after).order_by(EVENT.c.revision).offset(most - 1).limit(1)
    )
    ((last,),) = await reader.rows(select(func.coalesce(later.scalar_subquery(), HEAD.c.revision)).select_from(HEAD))
    return range(after + 1, last + 1)


async def history_includes(reader: Reader, earlier: StoreVersion) -> bool:
    """Whether the store's past includes that state. One older than the change log is given the benefit of the doubt."""
    first = select(COMMIT.c.revision, COMMIT.c.stamp).where(COMMIT.c.revision <= earlier.revision)
    rows = await reader.rows(first.order_by(COMMIT.c.revision.desc()).limit(1))
    return not rows or rows[0].stamp == earlier.stamp


async def ever_recorded(reader: Reader, object_type: ObjectType, ids: Sequence[str]) -> set[str]:
    """Those of the ids that name, or once named, an object of this store."""
    seen = select(EVENT.c.object_id, EVENT.c.object_type).where(among(EVENT.c.object_id, ids)).distinct()
    return {row.object_id for row in await reader.rows(seen) if row.object_type == object_type}


async def latest_revision(reader: Reader) -> int:
    """The one that the reader reads."""
    version = reader.source.version
    return version.revision if version else (await reader.rows(select(HEAD.c.revision)))[0][0]
