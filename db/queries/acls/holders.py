"""Finding grants to holders subjects, by the resources that they name."""

from collections.abc import Collection, Mapping
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, and_, exists, func, literal, select, union_all

from ....access.subjects import HOLDERS_SUBJECT_PREFIX
from ....access.targets import ResourceRef
from ...columns import KEY, Condition, among
from ...core.reader import Loader, Reader
from ...core.search import AnySelect
from ...tables import GRANT, LINEAGE, RESOURCE
from . import many_grants
from .grant_rows import allows, is_live

_TYPES_AT_ONCE = 200
"""SQLite takes a union of at most 500."""
_MOST_COUNTED = 20_000
_GRANTS_PER_RESOURCE = 6
"""Starting from a resource costs about as much as starting from this many grants."""


def on_type(type_name: str) -> Condition:
    """Grant rows to the holders of an action on a resource of that type. `0` is the character after the slash."""
    start = HOLDERS_SUBJECT_PREFIX + type_name
    return and_(GRANT.c.sid > start + "/", GRANT.c.sid < start + "0")


async def _named_types(reader: Reader, names: list[str]) -> dict[str, bool]:
    found: dict[str, bool] = {}
    for start in range(0, len(names), _TYPES_AT_ONCE):
        some = names[start : start + _TYPES_AT_ONCE]
        probes = [select(literal(name, KEY)).where(exists().where(on_type(name))) for name in some]
        found |= {row[0]: True for row in await reader.rows(union_all(*probes))}
    return found


IS_TYPE_NAMED = Loader[str, bool]("holders_type", _named_types, False, lambda _: 0)
"""Whether a holders subject names a resource of the type. True may be out of date."""


async def _acl_ids(reader: Reader, nodes: list[int]) -> Mapping[int, Collection[str]]:
    found: dict[int, list[str]] = {}
    naming = select(GRANT.c.holders_node, GRANT.c.acl_id).where(
        among(GRANT.c.holders_node, nodes), GRANT.c.holders_node.is_not(None)
    )
    for node, acl_id in await reader.rows(naming.distinct()):
        found.setdefault(node, []).append(acl_id)
    return found


ACL_IDS_BY_NODE = Loader[int, Collection[str]]("holders_acls", _acl_ids, ())
"""The ACLs that name the holders on a resource, by its number. A write does not keep it up to date."""


class HoldersActions(NamedTuple):
    rows: list[tuple[str, str, str]]
    """(type, id, action) for each resource that holders subjects name, and each action allowed on it or above it."""
    has_many_grants: bool


def _is_named(node: ColumnElement[int]) -> Condition:
    naming = GRANT.alias("naming")
    # Not EXISTS, which PostgreSQL makes a join: with old statistics it then reads every grant for each resource.
    return select(naming.c.holders_node).where(naming.c.holders_node == node).limit(1).scalar_subquery().is_not(None)


async def beneath_allows(
    reader: Reader, subject_keys: Collection[str], types: Collection[str], now: datetime
) -> HoldersActions:
    """It starts from the subjects' grants, unless those far outnumber the resources of the types."""
    theirs = select(GRANT.c.node, GRANT.c.action).where(allows(subject_keys, now))
    nothing = literal("", KEY)
    sign_of_more = select(nothing, nothing, nothing).where(many_grants.are_more_than(many_grants.MANY, subject_keys))
    rows = await reader.rows(union_all(_beneath(theirs.limit(many_grants.MANY), types), sign_of_more))
    if has_many := any(row[0] == "" for row in rows):
        of_types = select(RESOURCE.c.node).where(among(RESOURCE.c.type, types))
        ((count,),) = await reader.rows(select(func.count()).select_from(of_types.limit(_MOST_COUNTED).subquery()))
        outnumber = select(many_grants.are_more_than(_GRANTS_PER_RESOURCE * count, subject_keys))
        if count < _MOST_COUNTED and (await reader.rows(outnumber))[0][0]:
            return HoldersActions(await _from_resources(reader, of_types, subject_keys, now), True)
        rows = await reader.rows(_beneath(theirs, types))
    return HoldersActions([(row[0], row[1], row[2]) for row in rows], has_many)


def _beneath(grants: AnySelect, types: Collection[str]) -> AnySelect:
    theirs = grants.subquery()
    found = select(LINEAGE.c.type, LINEAGE.c.id, theirs.c.action)
    found = found.where(LINEAGE.c.ancestor == theirs.c.node, among(LINEAGE.c.type, types), _is_named(LINEAGE.c.node))
    return found.distinct()


async def _from_resources(
    reader: Reader, of_types: AnySelect, subject_keys: Collection[str], now: datetime
) -> list[tuple[str, str, str]]:
    named = of_types.where(_is_named(RESOURCE.c.node))
    if not (allowed := await many_grants.allowed_over(reader, named, subject_keys, now)):
        return []
    beneath = select(LINEAGE.c.type, LINEAGE.c.id, LINEAGE.c.ancestor)
    found: set[tuple[str, str, str]] = set()
    for row in await reader.rows(beneath.where(many_grants.are_beneath(reader, named, allowed))):
        await reader.budget.work(len(allowed[row.ancestor]))
        found.update((row.type, row.id, action) for action in allowed[row.ancestor])
    return list(found)


async def resources_naming(reader: Reader, tops: Collection[int], now: datetime) -> list[ResourceRef]:
    """Those whose ACL has a live grant to holders on one of the resources with these numbers, or beneath one."""
    beneath = select(LINEAGE.c.node).where(among(LINEAGE.c.ancestor, tops))
    nodes = select(GRANT.c.node).where(
        GRANT.c.holders_node.in_(beneath), GRANT.c.holders_node.is_not(None), is_live(now)
    )
    found = select(RESOURCE.c.type, RESOURCE.c.id).where(RESOURCE.c.node.in_(nodes))
    return [ResourceRef(*row) for row in await reader.rows(found)]
