"""The members of groups: those that a group lists, and those that it has through its subgroups."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import CTE, and_, case, delete, func, insert, literal, select, true, type_coerce

from ....access.formats.names import fold_name, trimmed
from ....access.people import Group
from ....access.subjects import USER_SUBJECT_PREFIX
from ...columns import KEY, NUMBER, Condition, Instant, ManyKeys, among, name_has, to_instant
from ...core.budget import ROW_READ
from ...core.commits.commit import MOST_KEYS_LOGGED
from ...core.prepared import Prepared
from ...core.reader import Loader, Reader
from ...core.search import NestedSearch, Search
from ...core.writer import Draft, Editor, Writer
from ...tables import GRANT, GROUP, MEMBER, PAST_MEMBER
from ..accounts import principals
from ..pages import lists
from . import nesting

_MEMBERSHIP = (MEMBER.c.group_id, MEMBER.c.user_key, MEMBER.c.name, MEMBER.c.since)
_FEW_MEMBERS = 1000


def _named(part: str) -> Condition:
    return name_has(MEMBER.c.user_key, trimmed(part), "%") if part else true()


def direct(name_part: str = "") -> NestedSearch[str]:
    """Names, in the order and spelling of their first insertion."""
    listed = select(MEMBER.c.name).where(_named(name_part))
    return NestedSearch(Search(listed, (MEMBER.c.position,), lambda row: str(row.name)), MEMBER.c.group_id)


def _inside(group_ids: Collection[str]) -> CTE:
    """Each of the groups as `owner`, with itself and with every group inside it as `id`."""
    return nesting.with_inner(select(GROUP.c.id.label("owner"), GROUP.c.id).where(among(GROUP.c.id, group_ids)))


def at_any_depth(group_ids: Collection[str], name_part: str = "") -> NestedSearch[str]:
    """Names, each once and by key. The group's own spelling comes before a subgroup's."""
    inside, name = _inside(group_ids), MEMBER.c.name.cast(KEY)
    spelling = func.coalesce(func.min(case((MEMBER.c.group_id == inside.c.owner, name))), func.min(name))
    rows = (
        select(inside.c.owner, MEMBER.c.user_key, spelling.label("name"))
        .where(MEMBER.c.group_id == inside.c.id, _named(name_part))
        .group_by(inside.c.owner, MEMBER.c.user_key)
        .subquery()
    )
    return NestedSearch(Search(select(rows.c.name), (rows.c.user_key,), lambda row: str(row.name)), rows.c.owner)


async def counts(reader: Reader, found: Sequence[Group]) -> dict[str, int]:
    """By group id, how many members there are at any depth."""
    known = {group.id: group.member_count for group in found}
    if outer := [group.id for group in found if group.has_subgroups]:
        inside = _inside(outer)
        distinct = select(inside.c.owner, func.count(MEMBER.c.user_key.distinct())).group_by(inside.c.owner)
        known |= {row[0]: row[1] for row in await reader.rows(distinct.where(MEMBER.c.group_id == inside.c.id))}
    return known


async def names(reader: Reader, found: Sequence[Group]) -> dict[str, list[str]]:
    """By group id: its own members in the order in which they joined, and then those of its subgroups by key."""
    listed: dict[str, list[str]] = {group.id: [] for group in found}
    own_names = select(MEMBER.c.group_id, MEMBER.c.name).where(among(MEMBER.c.group_id, listed))
    for group_id, name in await reader.rows(own_names.order_by(MEMBER.c.group_id, MEMBER.c.position)):
        listed[group_id].append(name)
    if outer := [group.id for group in found if group.has_subgroups]:
        everyone, own = at_any_depth(outer), MEMBER.alias("own")
        (key,) = everyone.search.order
        is_direct = select(own.c.user_key).where(own.c.group_id == everyone.owner, own.c.user_key == key).exists()
        indirect = everyone.search.statement.add_columns(everyone.owner).where(~is_direct).order_by(key)
        for name, group_id in await reader.rows(indirect):
            listed[group_id].append(name)
    return listed


async def with_expiring_grants(reader: Reader, group_ids: Collection[str], now: datetime) -> list[str]:
    """The subject keys of those users, among the ones that the groups list, who have a grant that will expire."""
    subject_key = literal(USER_SUBJECT_PREFIX, KEY) + MEMBER.c.user_key
    expiring = select(GRANT.c.sid).where(GRANT.c.sid == subject_key, GRANT.c.expires_at > now).limit(1)
    found = select(subject_key).where(among(MEMBER.c.group_id, group_ids), expiring.scalar_subquery().is_not(None))
    return [row[0] for row in await reader.rows(found)]


def spellings(given: Iterable[str]) -> dict[str, str]:
    """The first for each key."""
    first: dict[str, str] = {}
    for name in given:
        first.setdefault(fold_name(name), name)
    return first


class Membership(NamedTuple):
    name: str
    since: datetime


Roster = Mapping[str, Membership]
"""By user key."""


class _EditedRoster(dict[str, Membership]):
    """An editor's own copy, which it changes in place. A draft shares the one that was loaded with its snapshot."""


_OF_USERS = select(*_MEMBERSHIP).where(among(MEMBER.c.user_key, ManyKeys("users")))
_IN_ANY_GROUP, _IN_GROUPS = Prepared(_OF_USERS), Prepared(_OF_USERS.where(among(MEMBER.c.group_id, ManyKeys("ids"))))
_LAST = select(func.max(MEMBER.c.position)).where(MEMBER.c.group_id == GROUP.c.id).scalar_subquery()
_LAST_POSITIONS = Prepared(select(GROUP.c.id, _LAST.label("position")).where(among(GROUP.c.id, ManyKeys("ids"))))


async def _memberships(reader: Reader, keys: list[tuple[str, str]]) -> Mapping[tuple[str, str], Membership | None]:
    group_ids, users = (set(part) for part in zip(*keys, strict=True))
    # With two long lists the database would try each pair of them.
    statement = _IN_GROUPS if 1 in (len(group_ids), len(users)) else _IN_ANY_GROUP
    rows = await reader.rows(statement(users=list(users), ids=list(group_ids)))
    return {(group_id, key): Membership(name, since) for group_id, key, name, since in rows if group_id in group_ids}


async def _rosters(reader: Reader, ids: list[str]) -> Mapping[str, Roster]:
    found: dict[str, dict[str, Membership]] = {group_id: {} for group_id in ids}
    # The instants are made here, between pauses. The driver's rows would get theirs all at once.
    listed = select(*_MEMBERSHIP[:-1], type_coerce(MEMBER.c.since, NUMBER)).where(among(MEMBER.c.group_id, ids))
    for group_id, key, name, since in await reader.rows(listed.order_by(MEMBER.c.group_id, MEMBER.c.position)):
        await reader.budget.work(ROW_READ)
        found[group_id][key] = Membership(name, to_instant(since))
    return found


async def _last_positions(reader: Reader, ids: list[str]) -> dict[str, int]:
    return {row.id: row.position or 0 for row in await reader.rows(_LAST_POSITIONS(ids=ids))}


MEMBERSHIP = Loader[tuple[str, str], Membership | None]("membership", _memberships, None, write_through=True)
"""By group id and user key."""
ROSTER = Loader[str, Roster]("roster", _rosters, {})
"""By group id, all that it lists, in the order in which they joined."""
LAST_POSITION = Loader[str, int]("last_position", _last_positions, 0, write_through=True)


async def present(reader: Reader, group_id: str, keys: Collection[str] | None) -> dict[str, Membership]:
    """Those of the users whom the group lists. None asks for all."""
    if keys is None:
        roster = await reader.one(ROSTER, group_id)
        await reader.budget.work(len(roster))
        return dict(roster)
    found = await reader.many(MEMBERSHIP, [(group_id, key) for key in keys])
    return {key: membership for (_, key), membership in found.items() if membership}


def note_created(editor: Editor, group_id: str) -> None:
    """Spares later changes the look-ups."""
    editor.put(ROSTER, group_id, {})
    editor.put(LAST_POSITION, group_id, 0)


async def add(editor: Editor, group: Group, joining: dict[str, str]) -> None:
    if not joining:
        return
    start = await editor.one(LAST_POSITION, group.id)
    editor.put(LAST_POSITION, group.id, start + len(joining))
    added: dict[str, Membership] = {}
    for position, (key, name) in enumerate(joining.items(), start + 1):
        await editor.budget.pause()
        editor.add(
            MEMBER, {"group_id": group.id, "user_key": key, "name": name, "position": position, "since": editor.now}
        )
        added[key] = Membership(name, editor.now)
    await _update_loaders(editor, group, added, joined=True)
    if editor.batch:
        editor.batch.joined.setdefault(group.id, set()).update(joining)


async def remove(editor: Editor, group: Group, leaving: Roster) -> None:
    """Only a long list takes statements of its own. Whoever joined in this same write has no past."""
    if not leaving:
        return
    if len(leaving) <= _FEW_MEMBERS:
        for key, one in leaving.items():
            editor.remove(MEMBER, primary_key := {"group_id": group.id, "user_key": key})
            if one.since < editor.now:
                editor.add(PAST_MEMBER, primary_key | {"since": one.since, "until": editor.now, "name": one.name})
    else:
        which = and_(MEMBER.c.group_id == group.id, among(MEMBER.c.user_key, leaving))
        ended = select(*_MEMBERSHIP, literal(editor.now, Instant)).where(which, MEMBER.c.since < editor.now)
        editor.execute(insert(PAST_MEMBER).from_select(["group_id", "user_key", "name", "since", "until"], ended))
        editor.execute(delete(MEMBER).where(which))
    editor.touch(LAST_POSITION, group.id)
    await _update_loaders(editor, group, leaving, joined=False)


async def _update_loaders(editor: Editor, group: Group, moved: Roster, joined: bool) -> None:
    def edited(roster: Roster) -> Roster:
        own = roster if isinstance(roster, _EditedRoster) else _EditedRoster(roster)
        if joined:
            own.update(moved)
        else:
            for key in moved:
                own.pop(key, None)
        return own

    editor.amend(ROSTER, group.id, edited)
    lists.note_members(editor, group.id)
    for key, one in moved.items():
        await editor.budget.work(ROW_READ)
        editor.put(MEMBERSHIP, (group.id, key), one if joined else None)
        if isinstance(editor, Draft):
            editor.spellings[key] = one.name
    await principals.note_membership(editor, moved, group, joined)


async def note_renested(editor: Editor, group_ids: Collection[str]) -> None:
    """Marks as changed the principals of all members of groups that were put into others, or taken out.

    The tables of a draft lack those who joined in it, but joining has marked them. A write need not find more than
    the change log would list, as every process then drops its whole cache.
    """
    if not group_ids:
        return
    inside = await nesting.walk(editor, nesting.SUBGROUPS, group_ids)
    listed = select(MEMBER.c.user_key, MEMBER.c.name).where(among(MEMBER.c.group_id, inside))
    rows = await editor.rows(listed if isinstance(editor, Draft) else listed.limit(MOST_KEYS_LOGGED + 1))
    if isinstance(editor, Writer) and len(rows) > MOST_KEYS_LOGGED:
        editor.touch_all()
        return
    for key, name in rows:
        await editor.budget.work(ROW_READ)
        editor.touch(principals.BY_KEY, key)
        if isinstance(editor, Draft):
            editor.spellings[key] = min(name, editor.spellings.get(key, name))
