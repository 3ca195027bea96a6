"""Loading principals: a user's groups, with what their account says about them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import datetime

from sqlalchemy import Text, case, literal, null, select, union_all

from ....access.people import Group
from ....access.subjects import Principal
from ...columns import ManyKeys, among, in_force
from ...core.budget import ROW_READ
from ...core.prepared import Prepared
from ...core.reader import Loader, Reader
from ...core.search import AnySelect
from ...core.writer import Editor
from ...tables import GROUP_LINK, MEMBER, PAST_MEMBER, SUBGROUP
from ..groups import group_links, nesting
from . import account_versions

# The kinds of row that a load reads. Each is about a user or a group, and has one value.
_LISTED_IN, _INSIDE, _LINKED = "listed in", "inside", "linked"
_ORDINARY, _ADMIN, _DISABLED, _BOTH = "ordinary", "admin", "disabled", "disabled admin"
_KEYS_PER_UNIT = 2
_KEYS = ManyKeys("keys")

_Related = Mapping[str, Collection[str]]


def _memberships(keys: list[str] | ManyKeys, at: datetime | None) -> list[AnySelect]:
    theirs = select(MEMBER.c.user_key, MEMBER.c.group_id).where(among(MEMBER.c.user_key, keys))
    if at is None:
        return [theirs]
    ended = select(PAST_MEMBER.c.user_key, PAST_MEMBER.c.group_id).where(among(PAST_MEMBER.c.user_key, keys))
    return [theirs.where(MEMBER.c.since <= at), ended.where(PAST_MEMBER.c.since <= at, PAST_MEMBER.c.until > at)]


def _facts(at: datetime | None) -> AnySelect:
    """The nesting comes as edges, once for all the users, who often share their outer groups."""
    listed = union_all(*_memberships(_KEYS, at)).cte()
    reached = nesting.with_outer(select(listed.c.group_id), at)
    accounts, held = account_versions.source(at)
    admin, disabled = accounts.c.is_admin, accounts.c.disabled
    status = case((admin & disabled, _BOTH), (admin, _ADMIN), (disabled, _DISABLED), else_=_ORDINARY)
    facts = union_all(
        select(literal(_LISTED_IN), listed.c.user_key, listed.c.group_id),
        select(literal(_INSIDE), SUBGROUP.c.subgroup_id, SUBGROUP.c.group_id).where(
            SUBGROUP.c.subgroup_id.in_(select(reached)), in_force(SUBGROUP, at)
        ),
        select(literal(_LINKED), GROUP_LINK.c.group_id, GROUP_LINK.c.external_key).where(
            GROUP_LINK.c.group_id.in_(select(reached)), in_force(GROUP_LINK, at)
        ),
        select(status, accounts.c.key, accounts.c.email).where(among(accounts.c.key, _KEYS), held),
        select(literal(_DISABLED), accounts.c.email_key, null().cast(Text)).where(
            among(accounts.c.email_key, _KEYS), disabled, held
        ),
    )
    return select(facts.add_cte(listed, reached, nest_here=True).subquery())


_PRESENT_FACTS = Prepared(_facts(None))


async def _group_keys(reader: Reader, listed_in: Iterable[str], around: _Related, uuids: _Related) -> set[str]:
    """The ids of the groups that list a user and of those around them, and the UUIDs that are linked to any."""
    ids = nesting.reached(around, listed_in) if around else set(listed_in)
    await reader.budget.work(ROW_READ + len(ids) // _KEYS_PER_UNIT)
    return ids.union(*(uuids[group_id] for group_id in ids if group_id in uuids)) if uuids else ids


async def _load(reader: Reader, keys: list[str], at: datetime | None = None) -> dict[str, Principal]:
    related: dict[str, defaultdict[str, list[str]]] = {
        kind: defaultdict(list) for kind in (_LISTED_IN, _INSIDE, _LINKED)
    }
    admins, disabled, emails = set[str](), set[str](), dict[str, str]()
    for kind, about, value in await reader.rows(_facts(at).params(keys=keys) if at else _PRESENT_FACTS(keys=keys)):
        if kind in related:
            related[kind][about].append(value)
            continue
        if kind in (_ADMIN, _BOTH):
            admins.add(about)
        if kind in (_DISABLED, _BOTH):
            disabled.add(about)
        if value:
            emails[about] = value
    found: dict[str, Principal] = {}
    for key in keys:
        group_keys = await _group_keys(reader, related[_LISTED_IN].get(key, ()), related[_INSIDE], related[_LINKED])
        found[key] = Principal.of_user(key, group_keys, key in admins, key in disabled, emails.get(key))
    return found


async def _regrouped(reader: Reader, stale: Mapping[str, Principal]) -> dict[str, Principal]:
    """Leaving one group says nothing of those around it, to which another way may lead. So all is worked out anew."""
    listed_in = await reader.many(DIRECT_GROUPS, stale)
    around = await nesting.walk(reader, nesting.SUPERGROUPS, set[str]().union(*listed_in.values()))
    links = await group_links.links(reader)
    await reader.budget.work(len(links) // _KEYS_PER_UNIT)
    uuids = {group_id: [uuid] for uuid, group_id in links.items() if group_id in around}
    found: dict[str, Principal] = {}
    for key, old in stale.items():
        subject_keys = Principal.of_user(key, await _group_keys(reader, listed_in[key], around, uuids)).subject_keys
        found[key] = old if subject_keys == old.subject_keys else replace(old, subject_keys=subject_keys)
    return found


def _size_of(principal: Principal) -> int:
    return 600 + 130 * len(principal.subject_keys) + len(principal.email or "")


BY_KEY = Loader[str, Principal]("principal", _load, Principal(frozenset()), _size_of, _load, _regrouped)
"""By folded user name. Every name has a principal, with or without an account.

An address is a name of its own, which gets nothing from its account but is disabled with it.
"""


async def _direct_groups(reader: Reader, keys: list[str], at: datetime | None = None) -> dict[str, frozenset[str]]:
    found: defaultdict[str, list[str]] = defaultdict(list)
    for key, group_id in await reader.rows(union_all(*_memberships(keys, at))):
        found[key].append(group_id)
    return {key: frozenset(ids) for key, ids in found.items()}


DIRECT_GROUPS = Loader[str, frozenset[str]]("direct_groups", _direct_groups, frozenset(), None, _direct_groups)
"""By folded user name, the ids of the groups that list the user."""


async def note_membership(editor: Editor, keys: Iterable[str], group: Group, joined: bool) -> None:
    """Says that those users joined or left the group."""
    own_id, group_keys = frozenset([group.id]), group.subject_keys
    edit = frozenset[str].union if joined else frozenset[str].difference

    def with_keys(principal: Principal) -> Principal:
        return replace(principal, subject_keys=edit(principal.subject_keys, group_keys))

    def with_id(ids: frozenset[str]) -> frozenset[str]:
        return edit(ids, own_id)

    for key in keys:
        await editor.budget.work(ROW_READ)
        editor.amend(BY_KEY, key, with_keys)
        editor.amend(DIRECT_GROUPS, key, with_id)
    if group.has_subgroups or group.has_supergroups:
        editor.mark_stale(BY_KEY)


def note_account(editor: Editor, key: str, is_admin: bool, disabled: bool, email: str | None) -> None:
    editor.amend(BY_KEY, key, lambda principal: replace(principal, is_admin=is_admin, disabled=disabled, email=email))
