"""Candidates for the lists: supersets, narrowed by index and read in order, that the evaluator then decides on."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, bindparam, exists, false, func, or_, select

from ...access.resource_types import CSPACE_RESOURCE
from ...access.search import Page, PageRequest, SortKey
from ...access.subjects import USER_SUBJECT_PREFIX
from ...access.targets import IdentityKind, Resource, ResourceRef
from ..columns import Condition, Instant, ManyKeys, among
from ..core.prepared import Prepared
from ..core.reader import Reader
from ..core.search import AnySelect, Search, after_sort_key, checked_sort_key, first_rows_merged
from ..tables import ACL, EVENT, GRANT, LINEAGE, RESOURCE
from .acls import many_grants
from .acls.grant_rows import allows
from .resources import resources

_TRIED_PER_ROW = 8
_LONGEST_PAGE_TRIED = 128


@dataclass(frozen=True, slots=True)
class GrantFilter:
    """Access to a resource needs an allow of one of `actions`, to one of `subject_keys`, on it or on an ancestor."""

    subject_keys: Collection[str]
    actions: Collection[str]
    now: datetime
    is_wide: bool = False
    """Set if the subjects are known to have many grants. It changes only how the candidates are found."""

    def nodes(self) -> AnySelect:
        return select(GRANT.c.node).where(
            allows(self.subject_keys, self.now), among(GRANT.c.action, self.actions), GRANT.c.node.is_not(None)
        )

    def on_itself(self) -> Condition:
        """The resources that have such an allow in their own ACL."""
        return RESOURCE.c.node.in_(self.nodes())


def _refs(rows: Collection[tuple[str, str]], limit: int) -> Page[ResourceRef]:
    pairs = list(dict.fromkeys(rows))
    return Page([ResourceRef(*pair) for pair in pairs], pairs[-1] if pairs else (), len(rows) == limit)


async def _page_among_next(
    reader: Reader, in_order: AnySelect, grant_filter: GrantFilter, limit: int
) -> Page[ResourceRef] | None:
    """For a wide filter, a full page from the next few of the resource numbers `in_order`, if they hold one."""
    if not grant_filter.is_wide or limit > _LONGEST_PAGE_TRIED:
        return None
    nodes = in_order.limit(limit * _TRIED_PER_ROW).correlate(None)
    allowed = await many_grants.allowed_over(reader, nodes, grant_filter.subject_keys, grant_filter.now)
    if not (tops := [node for node, actions in allowed.items() if not actions.isdisjoint(grant_filter.actions)]):
        return None
    order = (LINEAGE.c.type, LINEAGE.c.id)
    reached = select(*order).where(many_grants.are_beneath(reader, nodes, tops))
    rows = await reader.rows(reached.distinct().order_by(*order).limit(limit))
    return _refs([(row[0], row[1]) for row in rows], limit) if len(rows) == limit else None


def _id_after(page_request: PageRequest) -> SortKey:
    return checked_sort_key(page_request.after, str, str)[1:]


async def resources_of_type(
    reader: Reader,
    type_name: str,
    grant_filter: GrantFilter | None,
    page_request: PageRequest,
    narrowing: Condition | None = None,
) -> Page[ResourceRef]:
    """In id order. Without a filter, all of them. `narrowing` is about the row of a registered resource."""
    narrowings = [] if narrowing is None else [narrowing]
    if type_name == CSPACE_RESOURCE.name:
        names = (
            select(func.min(ACL.c.rule_name).label("id"))
            .where(ACL.c.kind == IdentityKind.RULE.value)
            .group_by(ACL.c.slot)
        )
        column = names.subquery().c.id
    elif grant_filter is None:
        column = select(RESOURCE.c.id).where(RESOURCE.c.type == type_name, *narrowings).subquery().c.id
    else:
        following = select(RESOURCE.c.node).where(
            RESOURCE.c.type == type_name, after_sort_key([RESOURCE.c.id], _id_after(page_request)), *narrowings
        )
        if page := await _page_among_next(reader, following.order_by(RESOURCE.c.id), grant_filter, page_request.limit):
            return page
        reached = select(LINEAGE.c.id).where(
            LINEAGE.c.type == type_name, after_sort_key([LINEAGE.c.id], _id_after(page_request))
        )
        if narrowings:
            probe = select(RESOURCE.c.node).where(RESOURCE.c.node == LINEAGE.c.node, *narrowings)
            reached = reached.where(probe.correlate(LINEAGE).scalar_subquery().is_not(None))
        rows = await first_rows_merged(reader, reached, LINEAGE.c.ancestor, grant_filter.nodes(), page_request.limit, 1)
        return _refs([(type_name, row[0]) for row in rows], page_request.limit)
    rows = await reader.rows(
        select(column)
        .where(after_sort_key([column], _id_after(page_request)))
        .order_by(column)
        .limit(page_request.limit)
    )
    return _refs([(type_name, row[0]) for row in rows], page_request.limit)


async def resources_under(
    reader: Reader, top: Resource, grant_filter: GrantFilter | None, page_request: PageRequest
) -> Page[ResourceRef]:
    """`top` and its descendants, by type and id. The filter looks at grants beneath `top` only."""
    order = (LINEAGE.c.type, LINEAGE.c.id)
    reached = select(*order).where(after_sort_key(order, page_request.after))
    if grant_filter is None:
        rows = await reader.rows(
            reached.where(LINEAGE.c.ancestor == top.node).order_by(*order).limit(page_request.limit)
        )
    else:
        following = reached.with_only_columns(LINEAGE.c.node).where(LINEAGE.c.ancestor == top.node).order_by(*order)
        if page := await _page_among_next(reader, following, grant_filter, page_request.limit):
            return page
        inside = LINEAGE.alias("inside")
        roots = grant_filter.nodes().where(exists().where(inside.c.node == GRANT.c.node, inside.c.ancestor == top.node))
        rows = await first_rows_merged(reader, reached, LINEAGE.c.ancestor, roots, page_request.limit, 2)
    return _refs([(row[0], row[1]) for row in rows], page_request.limit)


async def parents_of_type(reader: Reader, type_name: str, grant_filter: GrantFilter | None) -> list[ResourceRef]:
    """The parents of those resources of a type that the filter reaches. Without a filter, of all of them."""
    parents = select(RESOURCE.c.parent_type, RESOURCE.c.parent_id).where(RESOURCE.c.parent_node.is_not(None))
    if grant_filter is None:
        parents = parents.where(RESOURCE.c.type == type_name)
    else:
        reached = select(LINEAGE.c.node).where(
            LINEAGE.c.ancestor.in_(grant_filter.nodes()), LINEAGE.c.type == type_name
        )
        parents = parents.where(RESOURCE.c.node.in_(reached))
    return [ResourceRef(*row) for row in await reader.rows(parents.distinct())]


async def children_of(
    reader: Reader, node: int, grant_filter: GrantFilter, whole_types: Collection[str]
) -> Search[Resource]:
    """Those that the filter reaches, and all of those types."""
    children = resources.CHILDREN.of(node)
    parent = select(RESOURCE.c.node).where(RESOURCE.c.node == node)
    over = await many_grants.allowed_over(reader, parent, grant_filter.subject_keys, grant_filter.now)
    if any(not actions.isdisjoint(grant_filter.actions) for actions in over.values()):
        return children
    return children.where(
        or_(grant_filter.on_itself(), among(RESOURCE.c.type, whole_types) if whole_types else false())
    )


async def _reached(reader: Reader, grant_filter: GrantFilter, named_in: ColumnElement[int]) -> list[ResourceRef]:
    """Those of the resources reached that have a row in another table."""
    # Not EXISTS, which PostgreSQL makes a join: with old statistics it then reads that whole table for each resource.
    probe = select(named_in).where(named_in == LINEAGE.c.node).limit(1).scalar_subquery()
    reached = select(LINEAGE.c.type, LINEAGE.c.id).where(
        LINEAGE.c.ancestor.in_(grant_filter.nodes()), probe.is_not(None)
    )
    return [ResourceRef(*row) for row in await reader.rows(reached.distinct())]


async def resources_with_acls(reader: Reader, grant_filter: GrantFilter) -> list[ResourceRef]:
    return await _reached(reader, grant_filter, ACL.c.node)


_EXPIRING = (among(GRANT.c.sid, ManyKeys("subjects")), GRANT.c.expires_at > bindparam("now", type_=Instant))
_WITH_EXPIRING_ENTRIES = Prepared(
    select(RESOURCE.c.type, RESOURCE.c.id).where(RESOURCE.c.node.in_(select(GRANT.c.node).where(*_EXPIRING)))
)


async def with_expiring_entries(
    reader: Reader, types: Collection[str], subject_keys: Collection[str], now: datetime
) -> list[ResourceRef]:
    found = _WITH_EXPIRING_ENTRIES(subjects=list(subject_keys), now=now)
    return [ResourceRef(*row) for row in await reader.rows(found) if row.type in types]


async def children_with_entries(
    reader: Reader, parents: Collection[int], shared_too: bool, now: datetime
) -> list[ResourceRef]:
    """Those whose ACL has a grant that expires or, with `shared_too`, one to a group or an audience."""
    if not parents:
        return []
    wanted = or_(GRANT.c.expires_at > now, ~GRANT.c.sid.startswith(USER_SUBJECT_PREFIX) if shared_too else false())
    entries = select(ACL.c.node).where(ACL.c.node == RESOURCE.c.node, GRANT.c.acl_id == ACL.c.id, wanted)
    found = select(RESOURCE.c.type, RESOURCE.c.id).where(
        among(RESOURCE.c.parent_node, parents), entries.limit(1).scalar_subquery().is_not(None)
    )
    return [ResourceRef(*row) for row in await reader.rows(found)]


async def resources_with_acl_events(
    reader: Reader, grant_filter: GrantFilter, revisions: range | None
) -> list[ResourceRef]:
    if revisions is None:
        return await _reached(reader, grant_filter, EVENT.c.node)
    nodes = select(EVENT.c.node).where(EVENT.c.revision >= revisions.start, EVENT.c.revision < revisions.stop)
    return [
        ResourceRef(*row)
        for row in await reader.rows(select(RESOURCE.c.type, RESOURCE.c.id).where(RESOURCE.c.node.in_(nodes)))
    ]
