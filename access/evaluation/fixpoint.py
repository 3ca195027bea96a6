"""What one principal holds along lineages with inheritance rules, `allOf`, holders subjects or conditions.

A holders subject is one more subject key, which the principal gains once they hold its action. The keys are gained in
rounds, each from those of the rounds before, until a round adds none. So a cycle gives nothing by itself.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from ..acl import AclSet, Evidence, Grant
from ..conditions.programs import Failure, Outcome
from ..conditions.values import Attributes
from ..formats.json_values import Json
from ..resource_types import ResourceType
from ..subjects import Principal
from ..targets import Effect
from .holders_graph import HoldersGraph
from .lineages import Lineage

_LEVEL = 2
_GRANT = 2
"""What each costs, in the units of a request's budget."""
_UNDEFINED = Failure("its type no longer defines it")


class ConditionResource(NamedTuple):
    """The resource that a condition sees as `resource`."""

    lineage: Lineage
    is_asked_about: bool
    """False behind a holders subject, where the resource has no properties."""


class HeldActions(NamedTuple):
    held: list[set[str]]
    """At each level of a lineage, nearest first."""
    denied: set[str]
    """On the resource itself."""


class Fixpoint:
    """The generators yield the cost of each step, so that their caller can pause or give up."""

    def __init__(self, principal: Principal, attributes: Attributes, now: datetime) -> None:
        self.principal = principal
        self.now = now
        self.rounds: dict[str, int] = {}
        """By subject key, the round in which the principal became one of those holders."""
        self.has_failure = False
        self.work = 0
        """Done outside the generators, and not yet paid for."""
        self._attributes = attributes
        self._covering: dict[AclSet, list[Evidence]] = {}
        self._outcomes: dict[object, Outcome] = {}

    def solve(self, asked: Sequence[Lineage]) -> Iterator[int]:
        """Gains every holders subject that the lineages lead to and that covers the principal."""
        graph = yield from HoldersGraph.of(asked, self.now)
        due, number = (yield from graph.starts_for(self.principal.subject_keys)) if graph.subjects else [], 0
        while due:
            gained: list[str] = []
            for lineage in due:
                if self._is_covered_in(lineage):
                    yield from self.test_conditions(resource := ConditionResource(lineage, False))
                    held = self.held_actions(resource).held[0]
                    gained += [key for key, one in graph.subjects[lineage].items() if one.action in held]
                yield self.take_work()
            changed: dict[AclSet, None] = {}
            for subject_key in gained:
                if subject_key not in self.rounds:
                    self.rounds[subject_key] = number
                    for acls in graph.naming[subject_key]:
                        self.covering(acls).extend(self._live(acls, [subject_key]))
                        changed[acls] = None
            due, number = graph.lineages_under(changed), number + 1

    def take_work(self) -> int:
        work, self.work = self.work, 0
        return work

    def _is_covered_in(self, lineage: Lineage) -> bool:
        """If not, the principal holds nothing there."""
        for _, acls in lineage.levels:
            self.work += 1
            if self.covering(acls):
                return True
        return False

    def _live(self, acls: AclSet, subject_keys: Iterable[str]) -> list[Evidence]:
        live: list[Evidence] = []
        self.work += 1
        for subject_key in subject_keys:
            for found, _ in acls.by_subject.get(subject_key, ()):
                self.work += 1
                if found.grant.is_live(self.now):
                    live.append(found)
        return live

    def covering(self, acls: AclSet) -> list[Evidence]:
        """The live grants whose subject covers the principal, as far as that is known."""
        if (found := self._covering.get(acls)) is None:
            found = self._covering[acls] = self._live(acls, acls.keys_among(self.principal.subject_keys))
        return found

    def conditional(self, lineage: Lineage) -> list[tuple[ResourceType, Grant]]:
        """The covering grants that have a condition, each with the type that defines it."""
        found: list[tuple[ResourceType, Grant]] = []
        for kind, acls in lineage.levels:
            for _, grant in self.covering(acls) if acls.has_conditions else ():
                if grant.condition:
                    found.append((kind, grant))
        return found

    def test_conditions(self, resource: ConditionResource) -> Iterator[int]:
        """`held_actions` would test them too, but all in one step."""
        for kind, grant in self.conditional(resource.lineage):
            self.outcome(resource, kind, grant)
            yield self.take_work()

    def outcome(self, resource: ConditionResource, kind: ResourceType, grant: Grant) -> Outcome:
        if (picked := grant.condition) is None:
            return True
        self.work += _GRANT
        if (condition := kind.conditions.get(picked.name)) is None:
            self.has_failure = True
            return _UNDEFINED
        key = (kind.name, picked.name, picked.args.text, resource if condition.reads_resource else None)
        if (outcome := self._outcomes.get(key)) is None:
            outcome = self._outcomes[key] = condition.test(self._variables(resource, picked.args.document))
            self.work += condition.program.cost(picked.args.size + self._attributes.size) + len(condition.expects)
            self.has_failure |= isinstance(outcome, Failure)
        return outcome

    def _variables(self, resource: ConditionResource, args: Json) -> Json:
        given, principal, ref = self._attributes, self.principal, resource.lineage.ref
        subject: Json = {"id": principal.key, "properties": given.subject.document}
        if principal.email:
            subject["email"] = principal.email
        properties = given.resource.document if resource.is_asked_about else {}
        return {
            "args": args,
            "context": given.context.document,
            "subject": subject,
            "resource": {"type": ref.type, "id": ref.id, "properties": properties},
            "action": {"properties": given.action.document},
            "now": self.now,
        }

    def applies(self, resource: ConditionResource, kind: ResourceType, grant: Grant, before: float = math.inf) -> bool:
        """For a live grant that covers the principal. A failed condition stops an allow, and lets a deny apply."""
        if grant.subject.holders and self.rounds[grant.subject.key] >= before:
            return False
        if grant.condition is None:
            return True
        outcome = self.outcome(resource, kind, grant)
        return outcome is not False if grant.effect is Effect.DENY else outcome is True

    def held_actions(self, resource: ConditionResource, before: float = math.inf) -> HeldActions:
        """From the top of the lineage down. `before` leaves out the holders subjects of that round and later ones."""
        allowed: set[str] = set()
        denied: set[str] = set()
        levels: list[set[str]] = []
        parent_type = ""
        for kind, acls in reversed(resource.lineage.levels):
            if (rule := kind.received.get(parent_type)) is not None:
                allowed = {given for action in levels[-1] for given in rule.get(action, ())}
            elif kind.all_of:
                allowed.difference_update(kind.all_of)
            covering = self.covering(acls) if acls.acls else ()
            for _, grant in covering:
                if (grant.condition or grant.subject.holders) and not self.applies(resource, kind, grant, before):
                    continue
                if grant.effect is Effect.DENY:
                    denied.update(grant.actions)
                else:
                    for action in grant.actions:
                        allowed.update(kind.implied_actions.get(action, ()))
            held = allowed.intersection(kind.actions) - denied
            while kind.all_of and (met := _newly_met(kind, allowed, held)):
                allowed.update(*(kind.implied_actions[name] for name in met))
                held = allowed.intersection(kind.actions) - denied
                self.work += len(kind.all_of)
            levels.append(held)
            parent_type = kind.name
            self.work += _LEVEL + _GRANT * len(covering) + len(kind.all_of) + len(kind.actions) // 16
        return HeldActions(levels[::-1], denied)


def _newly_met(kind: ResourceType, allowed: set[str], held: set[str]) -> list[str]:
    return [name for name, operands in kind.all_of.items() if name not in allowed and held.issuperset(operands)]
