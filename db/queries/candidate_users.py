"""The user names that a list goes through: a superset, read in order, that the evaluator then decides on."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import and_, or_, select, true

from ...access.search import Page, PageRequest
from ..columns import among
from ..core.reader import Reader
from ..core.search import AnySelect, checked_sort_key, first_rows_merged
from ..tables import ACCOUNT, GRANTEE, GROUP, MEMBER, PAST_MEMBER
from .accounts import account_versions
from .groups import group_links, nesting


@dataclass(frozen=True, slots=True)
class CandidateUsers:
    """Which user names to go through. Administrators and disabled accounts are always among them."""

    everyone: bool = False
    """Every name with an account, a membership or a grant."""
    group_ids: Collection[str] = ()
    """As grants name them: by concept id or by UUID. Their subgroups count too."""
    names: Mapping[str, str] = field(default_factory=dict[str, str])
    """Spellings by key."""
    accounts: bool = False
    """Every name with an account."""


async def users(
    reader: Reader, candidate_users: CandidateUsers, now: datetime, page_request: PageRequest
) -> Page[tuple[str, str]]:
    """(key, spelling) pairs in key order. A page can be short and still not the last."""
    (after,) = checked_sort_key(page_request.after, str) or ("",)
    limit, at = page_request.limit, reader.as_of

    async def first_rows(statement: AnySelect) -> list[tuple[str, str]]:
        key = statement.selected_columns[0]
        return [(row[0], row[1]) for row in await reader.rows(statement.where(key > after).order_by(key).limit(limit))]

    group_ids = await group_links.resolved(reader, candidate_users.group_ids)
    members = select(MEMBER.c.user_key, MEMBER.c.name).where(MEMBER.c.since <= at if at else true())
    accounts, held = account_versions.source(at)
    special = accounts.c.is_admin | accounts.c.disabled if at else ACCOUNT.c.special == true()
    wanted = true() if candidate_users.everyone or candidate_users.accounts else special
    sources = [await first_rows(select(accounts.c.key, accounts.c.name).where(held, wanted))]
    if at and not candidate_users.everyone:
        group_ids = list(await nesting.walk(reader, nesting.SUBGROUPS, group_ids))
    if candidate_users.everyone:
        named = and_(GRANTEE.c.since <= at if at else true(), or_(GRANTEE.c.until.is_(None), GRANTEE.c.until > now))
        sources += [
            await first_rows(members),
            await first_rows(select(GRANTEE.c.user_key, GRANTEE.c.name).where(named)),
        ]
    elif group_ids:
        groups = select(GROUP.c.id).where(among(GROUP.c.id, group_ids))
        groups = groups if at else nesting.rows_of(nesting.with_inner(groups))
        rows = await first_rows_merged(
            reader, members.where(MEMBER.c.user_key > after), MEMBER.c.group_id, groups, limit, 1
        )
        sources.append([(row[0], row[1]) for row in rows])
    if at:
        past = select(PAST_MEMBER.c.user_key, PAST_MEMBER.c.name).where(
            PAST_MEMBER.c.since <= at, PAST_MEMBER.c.until > at
        )
        sources.append(
            await first_rows(past if candidate_users.everyone else past.where(among(PAST_MEMBER.c.group_id, group_ids)))
        )
    await reader.budget.work(len(candidate_users.names) + len(group_ids))
    sources.append(sorted(pair for pair in candidate_users.names.items() if pair[0] > str(after))[:limit])

    # Beyond the last row of a source that was cut off, that source may have names that we have not seen.
    horizon = min((source[-1][0] for source in sources if len(source) == limit), default=None)
    spellings: dict[str, str] = {}
    for key, name in sorted(pair for source in sources for pair in source):
        if horizon is None or key <= horizon:
            spellings.setdefault(key, name)
    return Page(list(spellings.items()), (horizon,) if horizon else (), horizon is not None)
