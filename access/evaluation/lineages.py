"""A resource with those above it, and the resources that their grants name as holders subjects."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from ..acl import AclSet, Grant
from ..resource_types import Inheritance, ResourceType
from ..targets import AclKey, Effect, ResourceRef

Level = tuple[ResourceType, AclSet]


@dataclass(slots=True, eq=False)
class Lineage:
    """A resource and its ancestors, with the ACLs of each."""

    ref: ResourceRef
    levels: Sequence[Level]
    """The resource, and then each ancestor that counts for it."""
    holders_lineages: Mapping[AclKey, "Lineage"]
    """Holds at least the registered resources that holders subjects lead to from here, at any distance."""
    graph: object = None
    """Its `HoldersGraph`, if that is worth keeping."""

    @property
    def has_holders(self) -> bool:
        for _, acls in self.levels:  # noqa: SIM110 - a generator would take twice as long
            if acls.holders:
                return True
        return False


def levels_that_count(levels: Sequence[Level]) -> Sequence[Level]:
    """Under NEAREST, what lies above the first ACL has no say."""
    if levels[0][0].inheritance is Inheritance.NEAREST:
        for at, (_, acls) in enumerate(levels):
            if acls.acls:
                return levels[: at + 1]
    return levels


def reached(start: Lineage, now: datetime) -> list[Lineage]:
    """The lineages that live grants to holders lead to, nearest first. `start` is one only if a cycle leads back."""
    found: dict[Lineage, None] = {}
    seen: set[AclSet] = set()
    for lineage in (pending := [start]):
        for _, acls in lineage.levels:
            if acls not in seen:
                seen.add(acls)
                for holders in acls.live_holders(now).values():
                    if (other := lineage.holders_lineages.get(holders.acl_key)) and other not in found:
                        found[other] = None
                        pending.append(other)
    return list(found)


class RelevantActions(NamedTuple):
    """What one level of a lineage can do to an action on the resource itself."""

    type: ResourceType
    acls: AclSet
    allows: frozenset[str]
    """An allow of any of these counts toward the action."""
    denies: frozenset[str]
    """A deny of any of these counts against it."""

    def is_touched_by(self, grant: Grant) -> bool:
        return not (self.denies if grant.effect is Effect.DENY else self.allows).isdisjoint(grant.actions)


def relevant_actions(
    levels: Sequence[Level], action: str, held: Sequence[Set[str]] | None = None
) -> Iterator[RelevantActions]:
    """Follows an action up a lineage. With what is `held` at each level, it follows only the ways that gave it."""
    wanted: set[str] = {action}
    tested = {action}
    for at, (kind, acls) in enumerate(levels):
        unused = {name: operands for name, operands in kind.all_of.items() if not held or held[at] >= {*operands}}
        while used := [name for name in unused if not wanted.isdisjoint(kind.implied_actions[name])]:
            operands = {operand for name in used for operand in unused.pop(name)}
            wanted, tested = wanted | operands, tested | operands
        yield RelevantActions(kind, acls, kind.actions_giving(wanted), frozenset(tested))
        rule = kind.received.get(levels[at + 1][0].name) if at + 1 < len(levels) else None
        if rule is None:
            wanted = wanted.difference(kind.all_of)
        else:
            wanted = {name for name, given in rule.items() if not wanted.isdisjoint(given)}
            wanted = wanted.intersection(held[at + 1]) if held else wanted
            tested = tested | wanted


def all_relevant_actions(
    start: Lineage, action: str, now: datetime, key_of: Callable[[Lineage], object] = lambda _: None
) -> Iterator[tuple[Lineage | None, RelevantActions]]:
    """Also behind holders subjects, where each comes with its lineage. Equal ones with one `key_of` come once."""
    seen: set[object] = set()
    pending: list[tuple[Lineage | None, str]] = [(None, action)]
    for behind, wanted in pending:
        for relevant in relevant_actions((behind or start).levels, wanted):
            if not relevant.acls.acls or (key := (behind and key_of(behind), relevant.acls, *relevant[2:])) in seen:
                continue
            seen.add(key)
            yield behind, relevant
            for subject_key, holders in relevant.acls.holders.items():
                if subject_key not in seen and (other := start.holders_lineages.get(holders.acl_key)):
                    grants = (found.grant for found in relevant.acls.grants_to([subject_key]))
                    if any(grant.is_live(now) and relevant.is_touched_by(grant) for grant in grants):
                        seen.add(subject_key)
                        pending.append((other, holders.action))
