"""Loading, saving and searching groups."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from sqlalchemy import ColumnElement, and_, delete, false, func, or_, select, true

from ....access.events import ObjectType
from ....access.formats.json_values import Json, without_nulls
from ....access.formats.names import SYSTEM_OWNER, fold, fold_name, trimmed
from ....access.people import Group
from ....access.search import GroupQuery, Match
from ...columns import Condition, ManyKeys, among, check_term_count, in_force, matches, matches_name, name_has
from ...core.budget import ROW_READ, ROW_WRITTEN
from ...core.prepared import Prepared
from ...core.reader import AnyRow, Loader, Reader
from ...core.search import NestedSearch, Search
from ...core.writer import Editor, EventVisibility, Writer
from ...tables import GROUP, MEMBER, SUBGROUP
from ..accounts import principals
from ..pages import lists
from . import group_links, members, nesting

SYSTEM_RANK = "~"


def _has(side: str) -> ColumnElement[bool]:
    # Not EXISTS, for which PostgreSQL may hash the whole table.
    edge = SUBGROUP.alias()
    return (
        select(edge.c.since).where(edge.c[side] == GROUP.c.id, in_force(edge)).limit(1).scalar_subquery().is_not(None)
    )


ALL = select(GROUP, _has("group_id").label("has_subgroups"), _has("subgroup_id").label("has_supergroups"))
"""The rows that `decode` takes."""
_WITH_ID = Prepared(ALL.where(among(GROUP.c.id, ManyKeys("ids"))))
_WITH_NAME = Prepared(
    select(GROUP.c.owner_rank, GROUP.c.name_key, GROUP.c.id).where(among(GROUP.c.name_key, ManyKeys("names")))
)


def decode(row: AnyRow) -> Group:
    return Group(
        row.id,
        row.revision,
        row.name,
        row.description,
        row.created_at,
        row.legacy_guid,
        row.principal_id,
        row.member_count,
        row.external_id,
        bool(row.has_subgroups),
        bool(row.has_supergroups),
    )


def name_key(provider_id: str | None, name: str) -> tuple[str, str]:
    return (provider_id or SYSTEM_RANK, fold_name(name))


async def _by_id(reader: Reader, ids: list[str]) -> Mapping[str, Group | None]:
    return {row.id: decode(row) for row in await reader.rows(_WITH_ID(ids=ids))}


async def _id_by_name(reader: Reader, keys: list[tuple[str, str]]) -> Mapping[tuple[str, str], str | None]:
    named = _WITH_NAME(names=[key[1] for key in keys])
    return {(row.owner_rank, row.name_key): row.id for row in await reader.rows(named)}


def _size_of(group: Group) -> int:
    return 500 + len(group.name) + len(group.description)


BY_ID = Loader[str, Group | None]("group", _by_id, None, _size_of)
ID_BY_NAME = Loader[tuple[str, str], str | None]("group_name", _id_by_name, None)
"""By `name_key`."""


async def save(
    editor: Editor,
    old: Group | None,
    new: Group,
    add: Sequence[str] = (),
    remove: Sequence[str] = (),
    only_these: bool = False,
    nest: Sequence[str] = (),
    unnest: Sequence[str] = (),
) -> Group:
    """With `only_these`, `add` becomes the whole list; those who stay keep their place and spelling.

    `nest` are the ids of groups that are not its subgroups yet, and `unnest` of some that are.
    """
    await editor.budget.work(ROW_READ * (len(add) + len(remove)))
    wanted, unwanted = members.spellings(add), members.spellings(remove)
    present = await members.present(editor, new.id, None if only_these else [*wanted, *unwanted]) if old else {}
    joining = {key: name for key, name in wanted.items() if key not in present}
    leaving = {key: membership for key, membership in present.items() if key not in wanted}
    if old is None:
        members.note_created(editor, new.id)
        nesting.note_created(editor, new.id)
    await members.remove(editor, new, leaving)
    await members.add(editor, new, joining)
    new = await _renested(editor, new, nest, unnest)
    new = replace(new, member_count=(old.member_count if old else 0) + len(joining) - len(leaving))
    row = {
        "id": new.id,
        "revision": new.revision,
        "provider_id": new.provider_id,
        "owner_rank": new.provider_id or SYSTEM_RANK,
        "name": new.name,
        "name_key": fold_name(new.name),
        "sort_name": new.name.lower(),
        "description": new.description,
        "legacy_guid": new.legacy_guid,
        "legacy_guid_key": new.legacy_guid and fold(new.legacy_guid),
        "principal_id": new.principal_id,
        "member_count": new.member_count,
        "created_at": new.created_at,
        "external_id": new.external_id,
    }
    editor.add(GROUP, row, replacing=True)
    if old:
        editor.put(ID_BY_NAME, name_key(old.provider_id, old.name), None)
    editor.put(ID_BY_NAME, name_key(new.provider_id, new.name), new.id)
    editor.put(BY_ID, new.id, new)
    lists.note_group(editor, new.provider_id or SYSTEM_RANK, old, new)
    went, came = (unnest, nest) if nest or unnest else (None, None)
    before = old and _event_json(old, [one.name for one in leaving.values()], went)
    editor.record(
        ObjectType.GROUP,
        new.id,
        before,
        _event_json(new, joining.values(), came),
        EventVisibility(provider_id=new.provider_id),
    )
    return new


async def _renested(editor: Editor, group: Group, nest: Sequence[str], unnest: Sequence[str]) -> Group:
    if not (nest or unnest):
        return group
    await nesting.change(editor, group.id, nest, unnest)
    editor.mark_stale(principals.BY_KEY)
    for inner in filter(None, (await editor.many(BY_ID, [*nest, *unnest])).values()):
        await editor.budget.work(ROW_WRITTEN)
        editor.put(
            BY_ID, inner.id, replace(inner, has_supergroups=bool(await editor.one(nesting.SUPERGROUPS, inner.id)))
        )
    return replace(group, has_subgroups=bool(await editor.one(nesting.SUBGROUPS, group.id)))


async def link(writer: Writer, old: Group, external_id: str | None) -> Group:
    """Every member's principal changes, and links are rare, so each process drops its whole cache."""
    await group_links.replace(writer, old.id, external_id)
    writer.touch_all()
    return await save(writer, old, replace(old, revision=old.revision + 1, external_id=external_id))


async def drop(editor: Editor, group: Group) -> None:
    """The caller has taken it out of the groups that held it."""
    listed = await members.present(editor, group.id, None)
    await members.remove(editor, group, listed)
    subgroup_ids = sorted(await editor.one(nesting.SUBGROUPS, group.id)) if group.has_subgroups else []
    await _renested(editor, group, (), subgroup_ids)
    editor.execute(delete(GROUP).where(GROUP.c.id == group.id))
    if group.external_id:
        await group_links.replace(editor, group.id, None)
    editor.put(ID_BY_NAME, name_key(group.provider_id, group.name), None)
    editor.put(BY_ID, group.id, None)
    lists.note_group(editor, group.provider_id or SYSTEM_RANK, group, None)
    shown = _event_json(group, [one.name for one in listed.values()], subgroup_ids or None)
    editor.record(ObjectType.GROUP, group.id, shown, None, EventVisibility(provider_id=group.provider_id))


def _event_json(group: Group, names: Iterable[str], subgroup_ids: Sequence[str] | None) -> Json:
    fields = {"revisionId": group.revision, "name": group.name, "description": group.description}
    owner = {"providerId": group.provider_id, "legacyGuid": group.legacy_guid, "externalId": group.external_id}
    moved = {"members": list(names), "subgroups": None if subgroup_ids is None else list(subgroup_ids)}
    return without_nulls(fields | owner | moved)


@dataclass(frozen=True, slots=True)
class GroupScope:
    """The groups that a caller may see."""

    everything: bool = False
    providers: Collection[str] = ()
    ids: Collection[str] = ()

    def alternatives(
        self, owner: ColumnElement[str] = GROUP.c.owner_rank, group_id: ColumnElement[str] = GROUP.c.id
    ) -> list[Condition]:
        if self.everything:
            return [true()]
        return [among(column, values) for column, values in ((owner, self.providers), (group_id, self.ids)) if values]


def search(query: GroupQuery, scope: GroupScope) -> Search[Group]:
    conditions = [or_(false(), *scope.alternatives())]
    if query.ids:
        conditions.append(among(GROUP.c.id, query.ids))
    if query.provider:
        conditions.append(_owned_by(query.provider))
    if query.not_provider:
        conditions.append(~_owned_by(query.not_provider))
    if query.name:
        conditions.append(matches_name(query.name, GROUP.c.name, GROUP.c.name_key))
    if query.name_part:
        conditions.append(name_has(GROUP.c.name_key, trimmed(query.name_part), "%"))
    if query.legacy_guid:
        conditions.append(matches(query.legacy_guid, GROUP.c.legacy_guid, GROUP.c.legacy_guid_key))
    if member := query.member:
        each = [replace(member, values=(value,)) for value in member.values] if query.all_members else [member]
        check_term_count(len(each))
        for match in each:
            holding = matches_name(replace(match, ignore_case=True), MEMBER.c.name, MEMBER.c.user_key)
            conditions.append(
                GROUP.c.id.in_(nesting.rows_of(nesting.with_outer(select(MEMBER.c.group_id).where(holding))))
            )
    return Search(ALL.where(*conditions), (GROUP.c.owner_rank, GROUP.c.name, GROUP.c.id), decode)


def _owned_by(match: Match) -> Condition:
    is_system = GROUP.c.owner_rank == SYSTEM_RANK
    of_provider = and_(~is_system, matches(match, GROUP.c.owner_rank, func.lower(GROUP.c.owner_rank)))
    return or_(is_system, of_provider) if SYSTEM_OWNER in map(str.upper, match.values) else of_provider


def by_member(user_keys: Collection[str], scope: GroupScope, own_key: str | None) -> NestedSearch[Group]:
    """For each of the users, their groups at any depth that are in `scope`; for the user `own_key`, all of them."""
    theirs = nesting.with_outer(select(MEMBER.c.user_key, MEMBER.c.group_id).where(among(MEMBER.c.user_key, user_keys)))
    visible = or_(*scope.alternatives(), theirs.c.user_key == own_key if own_key else false())
    found = search(GroupQuery(), GroupScope(everything=True))
    statement = found.statement.join(theirs, theirs.c.group_id == GROUP.c.id).where(visible)
    return NestedSearch(replace(found, statement=statement), theirs.c.user_key)


def neighbours(scope: GroupScope, inner: bool) -> NestedSearch[Group]:
    """For each group, those in `scope` that are directly inside it or, without `inner`, that directly hold it."""
    owner, shown = (SUBGROUP.c.group_id, SUBGROUP.c.subgroup_id)[:: 1 if inner else -1]
    found = search(GroupQuery(), scope)
    statement = found.statement.join(SUBGROUP, shown == GROUP.c.id).where(in_force(SUBGROUP))
    return NestedSearch(replace(found, statement=statement), owner)
