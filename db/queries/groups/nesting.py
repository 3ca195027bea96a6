"""Which groups are inside which, now and in the past."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from functools import partial
from typing import Any

from sqlalchemy import CTE, ColumnElement, select

from ...columns import among, in_force
from ...core.budget import ROW_READ
from ...core.reader import Loader, Reader
from ...core.search import AnySelect
from ...core.writer import Editor
from ...tables import GROUP, SUBGROUP
from ..pages import lists

Neighbours = Mapping[str, datetime]
"""The ids of the groups directly inside a group, or directly around it, each with since when that has been so."""
Graph = Mapping[str, Neighbours]
Direction = Loader[str, Neighbours]
_Step = tuple[ColumnElement[Any], ColumnElement[Any]]

_DOWN: _Step = (SUBGROUP.c.group_id, SUBGROUP.c.subgroup_id)
_UP: _Step = (SUBGROUP.c.subgroup_id, SUBGROUP.c.group_id)
_COPIED_PER_UNIT = 50


def _closure(start: AnySelect, step: _Step, at: datetime | None) -> CTE:
    found = start.cte(recursive=True)
    *carried, group_id = found.c
    return found.union(select(*carried, step[1]).where(step[0] == group_id, in_force(SUBGROUP, at)))


def with_outer(start: AnySelect, at: datetime | None = None) -> CTE:
    """The rows of `start`, whose last column is a group's id, and each of them again for every group around that."""
    return _closure(start, _UP, at)


def with_inner(start: AnySelect) -> CTE:
    """As `with_outer`, for every group inside."""
    return _closure(start, _DOWN, None)


def rows_of(closure: CTE) -> AnySelect:
    """As a subquery that carries its own WITH."""
    return select(closure).add_cte(closure, nest_here=True)


async def _edges(reader: Reader, step: _Step, ids: Collection[str] | AnySelect, at: datetime | None) -> Graph:
    starts = among(step[0], ids) if isinstance(ids, Collection) else step[0].in_(ids)
    graph: dict[str, dict[str, datetime]] = {}
    for one, other, since in await reader.rows(select(*step, SUBGROUP.c.since).where(starts, in_force(SUBGROUP, at))):
        graph.setdefault(one, {})[other] = since
        if at is None:
            graph.setdefault(other, {})
    return graph


async def _fetch(step: _Step, reader: Reader, ids: list[str]) -> Graph:
    """With all that lies beyond, so that a walk takes one statement."""
    return await _edges(
        reader, step, rows_of(_closure(select(GROUP.c.id).where(among(GROUP.c.id, ids)), step, None)), None
    )


async def _fetch_past(step: _Step, reader: Reader, ids: list[str], at: datetime) -> Graph:
    return await _edges(reader, step, ids, at)


SUBGROUPS = Direction("subgroups", partial(_fetch, _DOWN), {}, None, partial(_fetch_past, _DOWN))
SUPERGROUPS = Direction("supergroups", partial(_fetch, _UP), {}, None, partial(_fetch_past, _UP))


async def walk(reader: Reader, direction: Direction, ids: Iterable[str], instead: Graph | None = None) -> Graph:
    """Those groups and all that lie in one direction from them, with their neighbours. `instead` overrides some."""
    graph: dict[str, Neighbours] = {}
    level = set(ids)
    while level:
        found = await reader.many(direction, level)
        found |= {group_id: instead[group_id] for group_id in level if instead and group_id in instead}
        await reader.budget.work(ROW_READ * len(found) + sum(map(len, found.values())))
        graph |= found
        level = {other for neighbours in found.values() for other in neighbours if other not in graph}
    return graph


def reached(graph: Mapping[str, Collection[str]], ids: Iterable[str]) -> set[str]:
    """Those groups, and all that the graph leads to from them."""
    found = set(ids)
    waiting = list(found)
    while waiting:
        for other in graph.get(waiting.pop(), ()):
            if other not in found:
                found.add(other)
                waiting.append(other)
    return found


async def longest_chain(reader: Reader, direction: Direction, ids: Iterable[str]) -> int:
    """The number of groups in the longest chain that starts at one of these."""
    length, level = 0, set(ids)
    while level:
        found = (await reader.many(direction, level)).values()
        await reader.budget.work(ROW_READ * len(found) + sum(map(len, found)))
        length, level = length + 1, {other for neighbours in found for other in neighbours}
    return length


def note_created(editor: Editor, group_id: str) -> None:
    """Spares later changes the look-ups."""
    editor.put(SUBGROUPS, group_id, {})
    editor.put(SUPERGROUPS, group_id, {})


async def change(editor: Editor, group_id: str, joining: Collection[str], leaving: Collection[str]) -> None:
    """Only inside a batch, at whose end `members.note_renested` finds the users whom this concerns."""
    if editor.batch is None:
        raise RuntimeError("Groups are nested in a batch.")
    inside = dict(await editor.one(SUBGROUPS, group_id))
    await editor.budget.work(len(inside) // _COPIED_PER_UNIT)
    for inner_id, before in (await editor.many(SUPERGROUPS, [*joining, *leaving])).items():
        await editor.budget.work(ROW_READ + len(before) // _COPIED_PER_UNIT)
        editor.batch.renested.setdefault(inner_id, before)
        around, row = dict(before), {"group_id": group_id, "subgroup_id": inner_id}
        if inner_id in inside:
            editor.add(SUBGROUP, row | {"since": inside.pop(inner_id), "until": editor.now}, replacing=True)
            del around[group_id]
        else:
            editor.add(SUBGROUP, row | {"since": editor.now, "until": None}, replacing=True)
            inside[inner_id] = around[group_id] = editor.now
        editor.put(SUPERGROUPS, inner_id, around)
    editor.put(SUBGROUPS, group_id, inside)
    lists.note_subgroups(editor, group_id, [*joining, *leaving])
