"""A verdict that a fixpoint gave, and the grants that explain it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ..acl import Evidence, Grant
from ..conditions.programs import Failure
from ..subjects import Subject
from ..targets import Effect
from .decisions import BlockingGrant, Reason, Verdict
from .fixpoint import ConditionResource, Fixpoint, HeldActions
from .lineages import RelevantActions, all_relevant_actions, relevant_actions

_LEVEL = 6
"""What following an action through one level costs, in the units of a request's budget."""


@dataclass(slots=True, kw_only=True)
class FixpointVerdict(Verdict):
    fixpoint: Fixpoint
    resource: ConditionResource
    held_actions: HeldActions

    def reason_for(self, action: str) -> Reason:
        if action in self.actions:
            return Reason.GRANTED
        return Reason.DENIED if action in self.held_actions.denied and action in self.possible else Reason.NO_GRANT

    def evidence(self, action: str) -> list[Evidence]:
        reason = self.reason_for(action)
        if reason is Reason.GRANTED:
            return _in_order(self._allows(self.resource, action, self.held_actions))
        levels = self.resource.lineage.levels if reason is Reason.DENIED else ()
        denies = [RelevantActions(kind, acls, frozenset(), frozenset([action])) for kind, acls in levels]
        return _in_order([found for relevant in denies for found in self._applying(self.resource, relevant)])

    def via(self, subject: Subject) -> list[Evidence]:
        """Each step rests on earlier rounds alone, so no grant is shown that applies only thanks to a cycle."""
        fixpoint, steps = self.fixpoint, dict[tuple[str, Grant], Evidence]()
        seen = {subject}
        for one in (pending := [subject]):
            if one.holders:
                resource = ConditionResource(self.resource.lineage.holders_lineages[one.holders.acl_key], False)
                before = fixpoint.rounds[one.key]
                for step in self._allows(resource, one.holders.action, fixpoint.held_actions(resource, before), before):
                    steps[step.acl.id, step.grant] = step
                    if step.grant.subject not in seen:
                        seen.add(step.grant.subject)
                        pending.append(step.grant.subject)
        return list(steps.values())

    def blocking_grants(self, action: str) -> list[BlockingGrant]:
        fixpoint, found = self.fixpoint, dict[tuple[str, Grant], BlockingGrant]()
        for behind, relevant in all_relevant_actions(
            self.resource.lineage, action, fixpoint.now, key_of=lambda lineage: lineage
        ):
            resource = ConditionResource(behind, False) if behind else self.resource
            fixpoint.work += len(relevant.acls.holders)
            for one in self._touching(relevant):
                outcome = fixpoint.outcome(resource, relevant.type, one.grant)
                if one.grant.effect is Effect.ALLOW:
                    is_in_the_way = outcome is not True
                else:
                    is_evidence = behind is None and action in one.grant.actions
                    is_in_the_way = isinstance(outcome, Failure) or (outcome and not is_evidence)
                key = (one.acl.id, one.grant)
                if is_in_the_way and (key not in found or isinstance(outcome, Failure)):
                    found[key] = BlockingGrant(one, outcome)
        return list(found.values())

    @property
    def may_have_failed(self) -> bool:
        return self.fixpoint.has_failure

    def take_work(self) -> int:
        return self.fixpoint.take_work()

    def _touching(self, relevant: RelevantActions) -> Iterator[Evidence]:
        """The live grants that cover the principal and bear on a need, with those that only repeat another."""
        fixpoint = self.fixpoint
        fixpoint.work += _LEVEL + len(relevant.type.actions) // 4
        for found in {one.grant.subject.key: one for one in fixpoint.covering(relevant.acls)}.values():
            for grant in relevant.acls.all_grants_like(found):
                fixpoint.work += 1
                if grant.is_live(fixpoint.now) and relevant.is_touched_by(grant):
                    yield Evidence(found.acl, grant)

    def _applying(
        self, resource: ConditionResource, relevant: RelevantActions, before: float = math.inf
    ) -> list[Evidence]:
        return [
            one for one in self._touching(relevant) if self.fixpoint.applies(resource, relevant.type, one.grant, before)
        ]

    def _allows(
        self, resource: ConditionResource, action: str, held_actions: HeldActions, before: float = math.inf
    ) -> list[Evidence]:
        """Nearest first."""
        return [
            found
            for relevant in relevant_actions(resource.lineage.levels, action, held_actions.held)
            for found in _in_order(self._applying(resource, relevant._replace(denies=frozenset()), before))
        ]


def _in_order(found: list[Evidence]) -> list[Evidence]:
    return sorted(found, key=lambda one: (one.acl.id, one.grant.subject.key))
