"""What the evaluator answers: a verdict on a target, and from that a decision on each action."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from ..acl import Evidence
from ..conditions.programs import Failure, Outcome
from ..subjects import Subject


class Reason(StrEnum):
    GRANTED = "GRANTED"
    ADMINISTRATOR = "ADMINISTRATOR"
    DENIED = "DENIED"
    NO_GRANT = "NO_GRANT"
    DISABLED = "DISABLED"
    UNKNOWN_TARGET = "UNKNOWN_TARGET"


class BlockingGrant(NamedTuple):
    """A grant that stands between a principal and an action: an allow that its condition stops, or a deny."""

    found: Evidence
    outcome: Outcome
    """Of its condition. True if it has none."""


@dataclass(slots=True)
class Verdict:
    """What one principal may do to one target. This class is for one that no grant has a say in.

    The explanations are worked out when they are asked for, as they can take far longer than deciding did.
    """

    actions: list[str]
    possible: tuple[str, ...] = ()
    """The actions of the target."""
    tested: int = 0
    """How many ACL sets and grants it took."""
    default_reason: Reason = Reason.NO_GRANT
    user_key: str | None = None

    def on(self, action: str) -> "Decision":
        return Decision(self.reason_for(action), self, action)

    def reason_for(self, action: str) -> Reason:
        is_lacking = self.default_reason is Reason.ADMINISTRATOR and action not in self.actions
        return Reason.NO_GRANT if is_lacking else self.default_reason

    def evidence(self, action: str) -> list[Evidence]:
        """The grants that decided, by ACL id and subject."""
        return []

    def via(self, subject: Subject) -> list[Evidence]:
        """For a holders subject in the evidence, the grants that make the principal one of them, nearest first."""
        return []

    def blocking_grants(self, action: str) -> list[BlockingGrant]:
        """Those that could bear on the action, less the denies that are its evidence."""
        return []

    @property
    def may_have_failed(self) -> bool:
        """False if no condition failed. The failure may belong to another verdict of the same batch."""
        return False

    def failures(self, action: str) -> list[BlockingGrant]:
        found = self.blocking_grants(action) if self.may_have_failed else []
        return [one for one in found if isinstance(one.outcome, Failure)]

    def take_work(self) -> int:
        """What the explanations have cost since this was last called, in the units of a request's budget."""
        return 0


@dataclass(slots=True, eq=False)  # a dataloader's key, and hashing its ACLs would be slow
class Decision:
    reason: Reason
    verdict: Verdict
    action: str

    @property
    def allowed(self) -> bool:
        return self.reason in (Reason.GRANTED, Reason.ADMINISTRATOR)
