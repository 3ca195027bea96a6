"""Which group each linked UUID stands for, now and in the past."""

from collections.abc import Collection, Mapping
from datetime import datetime

from sqlalchemy import select, update

from ....access.subjects import external_key
from ... import columns
from ...columns import Condition
from ...core.reader import Loader, Reader
from ...core.writer import Editor
from ...tables import GROUP_LINK

Links = Mapping[str, str]
"""Group ids, by the subject keys of their UUIDs."""

_ALL = "all"


def in_force(at: datetime | None = None) -> Condition:
    return columns.in_force(GROUP_LINK, at)


async def _load(reader: Reader, _: list[str], at: datetime | None = None) -> dict[str, Links]:
    rows = await reader.rows(select(GROUP_LINK.c.external_key, GROUP_LINK.c.group_id).where(in_force(at)))
    return {_ALL: {row.external_key: row.group_id for row in rows}}


def _size_of(found: Links) -> int:
    return 200 * len(found)


_LINKS = Loader[str, Links]("group_links", _load, {}, _size_of, _load)


async def links(reader: Reader) -> Links:
    return await reader.one(_LINKS, _ALL)


async def resolved(reader: Reader, group_ids: Collection[str]) -> list[str]:
    """In order, with the id of its group in place of each linked UUID. One that is not linked stays, and is no id."""
    keys = await reader.budget.map(external_key, group_ids, 1)
    linked: Links = await links(reader) if any(keys) else {}
    return [linked.get(key or "", group_id) for group_id, key in zip(group_ids, keys, strict=True)]


async def replace(editor: Editor, group_id: str, external_id: str | None) -> None:
    """Ends the group's link, if it has one, and starts the new one. The caller sees to the members' principals."""
    linked = {key: other for key, other in (await links(editor)).items() if other != group_id}
    editor.execute(update(GROUP_LINK).where(GROUP_LINK.c.group_id == group_id, in_force()).values(until=editor.now))
    if key := external_key(external_id or ""):
        editor.add(GROUP_LINK, {"external_key": key, "since": editor.now, "until": None, "group_id": group_id})
        linked[key] = group_id
    editor.put(_LINKS, _ALL, linked)
