"""Accounts, system groups and the two built-in groups as one directory, numbered by principal id."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import ColumnElement, literal, or_, select, true, union_all

from ....access.formats.names import fold, trimmed
from ....access.people import BUILT_IN_GROUPS, DirectoryEntry, Group
from ...columns import KEY, NUMBER, Condition, among, name_has
from ...core.reader import Reader
from ...core.search import AnySelect, Search
from ...tables import ACCOUNT, GROUP
from ..groups import groups
from . import accounts


async def by_ids(reader: Reader, ids: Collection[int]) -> dict[int, DirectoryEntry]:
    found = [one for one in BUILT_IN_GROUPS if one.principal_id in ids]
    if wanted := [number for number in ids if 0 < number < 2**63]:
        found += map(DirectoryEntry.user, await accounts.by_principal_ids(reader, wanted))
        rows = await reader.rows(groups.ALL.where(among(GROUP.c.principal_id, wanted)))
        found += [DirectoryEntry.group(groups.decode(row)) for row in rows]
    return {one.principal_id: one for one in found}


def listed_groups(found: Search[Group]) -> Search[Group]:
    """A provider's groups have no principal id, and so are not in the directory."""
    return found.where(GROUP.c.owner_rank == groups.SYSTEM_RANK)


def _starts(column: ColumnElement[Any], prefix: str, any_word: bool = False) -> Condition:
    return or_(name_has(column, prefix), name_has(column, prefix, "% ")) if any_word else name_has(column, prefix)


def search(prefix: str = "", with_users: bool = True) -> Search[int]:
    """Principal ids, by lower-cased display name."""
    prefix = trimmed(prefix)
    of_system = (
        GROUP.c.owner_rank == groups.SYSTEM_RANK,
        _starts(GROUP.c.name_key, prefix, True) if prefix else true(),
    )
    parts: list[AnySelect] = [select(GROUP.c.sort_name, GROUP.c.principal_id).where(*of_system)]
    if with_users:
        named = [
            _starts(ACCOUNT.c.key, prefix),
            _starts(ACCOUNT.c.email_key, prefix),
            _starts(ACCOUNT.c.shown_name_key, prefix, True),
        ]
        parts.append(select(ACCOUNT.c.sort_shown_name, ACCOUNT.c.principal_id).where(or_(*named) if prefix else true()))
    parts += [
        select(literal(one.name.lower(), KEY), literal(one.principal_id, NUMBER))
        for one in BUILT_IN_GROUPS
        if fold(one.name).startswith(fold(prefix))
    ]
    rows = union_all(*parts).subquery()
    return Search(select(rows.c.principal_id), (rows.c.sort_name, rows.c.principal_id), lambda row: row[0])
