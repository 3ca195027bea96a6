"""Which grants could give a principal an action on some resource. A list finds its candidates through those."""

from collections.abc import Collection
from datetime import datetime
from functools import cache

from ...access.subjects import Holders, Principal
from ...db.core.budget import CHAIN_LINK, GRANT_TESTED
from ...db.core.reader import Reader
from ...db.queries.acls import holders
from ...db.queries.candidates import GrantFilter
from ...db.queries.resources import resource_types
from ...db.queries.resources.resource_types import Types


def actions_giving(types: Types, wanted: Collection[str]) -> set[str]:
    """The actions, of any type, whose allow can lead to one of `wanted` on the same resource or beneath it."""
    needed, count = set(wanted), 0
    while len(needed) > count:
        count = len(needed)
        for kind in types.values():
            for action, operands in kind.all_of.items():
                needed.update(operands if not needed.isdisjoint(kind.implied_actions[action]) else ())
            for rule in kind.received.values():
                needed.update([action for action, given in rule.items() if not needed.isdisjoint(given)])
    return {action for kind in types.values() for action in kind.actions_giving(needed)}


async def grant_filter(reader: Reader, principal: Principal, wanted: Collection[str], now: datetime) -> GrantFilter:
    """It has each holders subject that an allow could make the principal one of, whatever denies and conditions say."""
    types, subject_keys, is_wide = await resource_types.types(reader), principal.subject_keys, False
    named = await reader.many(holders.IS_TYPE_NAMED, [name for name, kind in types.items() if not kind.built_in])
    named_types = [name for name, is_named in named.items() if is_named]

    @cache
    def giving(action: str) -> set[str]:
        return actions_giving(types, [action])

    found, latest = set(subject_keys), subject_keys if named_types else set[str]()
    while latest:
        await reader.budget.work(CHAIN_LINK)
        reached, has_many_grants = await holders.beneath_allows(reader, latest, named_types, now)
        latest, is_wide = set[str](), is_wide or has_many_grants
        for type_name, resource_id, allowed in reached:
            await reader.budget.work(GRANT_TESTED * len(actions := types[type_name].actions))
            latest.update(Holders(type_name, resource_id, one).subject_key for one in actions if allowed in giving(one))
        latest -= found
        found |= latest
    return GrantFilter(frozenset(found), actions_giving(types, wanted), now, is_wide)
