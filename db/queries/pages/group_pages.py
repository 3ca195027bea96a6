"""Pages of groups. What the cached lists cannot answer is left to a search."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from ....access.formats.names import SYSTEM_OWNER, fold, fold_name, owner_of_group
from ....access.people import Group
from ....access.search import GroupQuery, Match, Page, PageRequest, SortKey
from ...core.budget import ROW_READ
from ...core.reader import Reader
from ...core.search import checked_sort_key
from .. import catalog
from ..accounts import principals
from ..groups import groups
from ..groups.groups import SYSTEM_RANK, GroupScope
from . import lists
from .list_prefixes import LONGEST_PREFIX, CachedLists, ListPrefix

_MOST_ROWS_MERGED = 5000
_MOST_ROWS_SORTED = 20_000
_MOST_USERS = 10


def _sort_key(group: Group) -> SortKey:
    return (group.provider_id or SYSTEM_RANK, group.name, group.id)


async def in_order(reader: Reader, ids: Sequence[Collection[str]]) -> list[ListPrefix[Group]]:
    """For each collection of ids, its groups in the order of a search."""
    known = await reader.many(groups.BY_ID, [group_id for some in ids for group_id in some])
    found: list[ListPrefix[Group]] = []
    for some in ids:
        await reader.budget.work(ROW_READ * len(some))
        by_key = {_sort_key(group): group for group_id in some if (group := known[group_id])}
        found.append(ListPrefix(sort_keys := sorted(by_key), [by_key[sort_key] for sort_key in sort_keys]))
    return found


def page_of(whole: ListPrefix[Group], page_request: PageRequest) -> Page[Group]:
    checked_sort_key(page_request.after, str, str, str)
    return whole.page(page_request)


async def ids_by_member(reader: Reader, user_keys: Sequence[str]) -> list[list[str]] | None:
    """For each user, their groups at any depth. None if they are too many to sort for each request."""
    known = await reader.many(principals.BY_KEY, user_keys)
    lengths = [len(one.subject_keys) for one in known.values()]
    if max(lengths, default=0) > LONGEST_PREFIX or sum(lengths) > _MOST_ROWS_SORTED:
        return None
    return [known[key].group_ids for key in user_keys]


async def ids_of_neighbours(reader: Reader, found: Sequence[Group | None], inner: bool) -> list[list[str]] | None:
    """For each group, those directly inside it or, without `inner`, around it. None if they are too many."""
    nested = [one.id for one in found if one and (one.has_subgroups if inner else one.has_supergroups)]
    known = await (lists.SUBGROUP_IDS if inner else lists.SUPERGROUP_IDS).prefixes(reader, nested)
    if (
        not all(one.is_whole for one in known.values())
        or sum(len(one.items) for one in known.values()) > _MOST_ROWS_SORTED
    ):
        return None
    return [known[one.id].items if one and one.id in known else [] for one in found]


async def _owners_matching(reader: Reader, match: Match) -> set[str]:
    spelled = fold if match.ignore_case else str
    wanted = set(map(spelled, match.values))
    owners = {one for one in await catalog.providers(reader) if spelled(one) in wanted}
    return owners | {SYSTEM_RANK} if SYSTEM_OWNER in map(str.upper, match.values) else owners


def _is_plain(match: Match | None) -> bool:
    return match is None or (bool(match.values) and not match.pattern)


def _asks_by_name(query: GroupQuery) -> bool:
    return bool(query.ids or query.name or query.name_part or query.legacy_guid)


@dataclass(frozen=True, slots=True)
class GroupResults:
    """What `groups.search` finds. The cache answers for a scope, and for whole names of owners and members."""

    _reader: Reader
    _query: GroupQuery
    _scope: GroupScope

    async def page(self, page_request: PageRequest) -> Page[Group]:
        if (whole := await self._of_members()) is not None:
            return page_of(whole, page_request)
        owners = await self._owners()
        if owners is None or (page := await self._page_of_ids(owners, page_request)) is None:
            return await groups.search(self._query, self._scope).page(self._reader, page_request)
        known = await self._reader.many(groups.BY_ID, page.items)
        return Page([group for group_id in page.items if (group := known[group_id])], page.sort_key, page.more)

    async def count(self) -> int:
        if (whole := await self._of_members()) is not None:
            return len(whole.items)
        if (owners := await self._owners()) is None:
            return await groups.search(self._query, self._scope).count(self._reader)
        return sum(await self._lists().counts(self._reader, owners))

    def _is_everything(self) -> bool:
        return self._scope.everything and self._query.provider is None and self._query.not_provider is None

    def _lists(self) -> CachedLists[str]:
        return lists.ALL_GROUP_IDS if self._is_everything() else lists.GROUP_IDS_BY_OWNER

    async def _owners(self) -> list[str] | None:
        """Those whose lists make up the answer, in order. None if anything else decides."""
        query, scope = self._query, self._scope
        if _asks_by_name(query) or query.member or scope.ids:
            return None
        if not (_is_plain(query.provider) and _is_plain(query.not_provider)):
            return None
        if self._is_everything():
            return [lists.EVERY_OWNER]
        owners = {SYSTEM_RANK, *await catalog.providers(self._reader)} if scope.everything else set(scope.providers)
        if query.provider:
            owners &= await _owners_matching(self._reader, query.provider)
        if query.not_provider:
            owners -= await _owners_matching(self._reader, query.not_provider)
        return sorted(owners)

    async def _page_of_ids(self, owners: list[str], page_request: PageRequest) -> Page[str] | None:
        """The owners' lists follow one another. None if that would take too many rows."""
        if len(owners) == 1:
            return (await self._lists().pages(self._reader, owners, page_request))[0]
        end = page_request.offset + page_request.limit
        if len(owners) * (end + 1) > _MOST_ROWS_MERGED:
            return None
        heads = await self._lists().pages(self._reader, owners, PageRequest(end + 1, after=page_request.after))
        ids = [group_id for head in heads for group_id in head.items]
        shown = ids[page_request.offset : end]
        last = (await self._reader.many(groups.BY_ID, shown))[shown[-1]] if shown else None
        return Page(shown, _sort_key(last) if last else page_request.after, len(ids) > end)

    async def _of_members(self) -> ListPrefix[Group] | None:
        """The whole answer, if the query only names a few users."""
        query, member = self._query, self._query.member
        if not (member and _is_plain(member) and len(member.values) <= _MOST_USERS):
            return None
        if _asks_by_name(query) or query.provider or query.not_provider:
            return None
        if (each := await ids_by_member(self._reader, [*map(fold_name, member.values)])) is None:
            return None
        ids = set(each[0]).intersection(*each) if query.all_members else set[str]().union(*each)
        return (await in_order(self._reader, [self._in_scope(ids)]))[0]

    def _in_scope(self, ids: Iterable[str]) -> list[str]:
        scope = self._scope
        return [one for one in ids if scope.everything or owner_of_group(one) in scope.providers or one in scope.ids]
