"""The chains of groups through which users are covered by grants."""

from collections.abc import Collection, Sequence
from datetime import datetime

from ...access.people import Group
from ...db.core.budget import ROW_READ
from ...db.queries.accounts import principals
from ...db.queries.groups import group_links, nesting
from ..context import ReadContext
from . import group_reads

_Steps = dict[str, str | None]
"""For each of a user's groups, the one inside it that is a step nearer to the user. None if it lists them itself."""


def _steps(around: nesting.Graph, listed_in: Collection[str]) -> _Steps:
    """Breadth first and in the order of the ids, so that among chains of one length the same is always chosen."""
    steps: _Steps = dict.fromkeys(waiting := sorted(listed_in))
    for inner in waiting:
        for outer in sorted(around[inner]):
            if outer not in steps:
                steps[outer] = inner
                waiting.append(outer)
    return steps


def _chain(steps: _Steps, granted: str) -> list[str]:
    chain = [granted] if granted in steps else []
    while chain and (inner := steps[chain[-1]]):
        chain.append(inner)
    return chain[::-1]


async def chains(ctx: ReadContext, pairs: Sequence[tuple[str, str]], as_of: datetime | None) -> list[list[Group]]:
    """For each user key and subject key of a group, a shortest chain that leads from the user out to that group.

    It leaves out the groups that the caller may not read. One that was deleted after `as_of` is as it last was.
    """
    reader = ctx.db.at(as_of)
    granted = await group_links.resolved(reader, [subject_key for _, subject_key in pairs])
    wanted = [(key, group_id) for (key, _), group_id in zip(pairs, granted, strict=True)]
    listed_in = await reader.many(principals.DIRECT_GROUPS, [key for key, _ in wanted])
    indirect = {listed_in[key] for key, group_id in wanted if group_id not in listed_in[key]}
    around = await nesting.walk(reader, nesting.SUPERGROUPS, set[str]().union(*indirect))
    steps: dict[frozenset[str], _Steps] = {}
    for direct in indirect:
        steps[direct] = _steps(around, direct)
        await ctx.budget.work(ROW_READ * len(steps[direct]))
    found = await ctx.budget.map(
        lambda pair: [pair[1]] if pair[1] in listed_in[pair[0]] else _chain(steps[listed_in[pair[0]]], pair[1]),
        wanted,
        2 * ROW_READ,
    )
    shown = await group_reads.readable_or_deleted(ctx, list({group_id for chain in found for group_id in chain}))
    return [[shown[group_id] for group_id in chain if group_id in shown] for chain in found]
