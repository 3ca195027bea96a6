"""Who can do this to that?"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from ..access.evaluator import Decision, evaluate
from ..access.names import fold
from ..access.subjects import GUEST, REGISTERED, USER_TYPES, Principal, Subject, SubjectKind
from ..access.targets import Effect, Target
from ..db import accounts, candidates, principals
from ..db.candidates import Crowd
from ..db.reader import Reader
from ..db.search import Marker, Page, Window
from . import rights
from .gateway import Read
from .scans import Scan
from .verdicts import protections


@dataclass(frozen=True, slots=True)
class Holder:
    user: str
    decision: Decision


@dataclass(frozen=True, slots=True)
class Holders:
    guest: bool
    registered: bool
    users: Scan[Holder]


def crowd_of(subjects: Iterable[Subject], everyone: bool = False) -> Crowd:
    named = list(subjects)
    return Crowd(
        everyone,
        {one.name for one in named if one.kind is SubjectKind.GROUP},
        {fold(one.name): one.name for one in named if one.kind is SubjectKind.USER},
    )


async def users_in(reader: Reader, crowd: Crowd, now: datetime, window: Window) -> Page[tuple[str, Principal]]:
    """A batch of the crowd's principals, each with its name as its account spells it, if it has one."""
    page = await candidates.users(reader, crowd, now, window)
    # A group may list a member called "guest", but a question about that name is one about the user type.
    names = {key: name for key, name in page.items if key not in USER_TYPES}
    found, known = await reader.many(principals.BY_KEY, names), await accounts.spellings(reader, names)
    return Page([(known.get(key, name), found[key]) for key, name in names.items()], page.marker, page.more)


async def who_can(call: Read, target: Target, action: str, as_of: datetime | None = None) -> Holders:
    call.require_sign_in()
    reader, now = call.data.at(as_of), as_of or call.now
    (protection,) = await protections(reader, [target])
    await rights.require_to_audit(call, [(target, protection)], action, as_of, with_groups=True)
    guest, registered = (action in evaluate(principal, protection, now).actions for principal in (GUEST, REGISTERED))

    # Unless any signed-in user is allowed, a holder is an administrator or is named by an allow of the action.
    allowing = [
        grant.subject
        for acls, gives in (protection.layers if protection else ())
        for acl in acls.acls
        if protection and protection.covered_by(acl, now)
        for grant in acl.live_grants(now)
        if grant.effect is Effect.ALLOW and any(action in gives.get(held, ()) for held in grant.actions)
    ]
    crowd = crowd_of(allowing, everyone=registered)

    async def batch(window: Window) -> Page[tuple[Marker, Holder]]:
        page = await users_in(reader.passing(), crowd, now, window)
        decided = [(name, principal, evaluate(principal, protection, now).on(action)) for name, principal in page.items]
        rows: list[tuple[Marker, Holder]] = [
            ((principal.key or "",), Holder(name, decision))
            for name, principal, decision in decided
            if decision.allowed
        ]
        return Page(rows, page.marker, page.more)

    return Holders(guest, registered, Scan(batch))
