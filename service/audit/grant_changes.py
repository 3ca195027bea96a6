"""What a draft does to the grants that bear on one target, and so whose access it can change."""

from dataclasses import dataclass, field
from datetime import datetime

from ...access.acl import Acl
from ...access.evaluator import TargetAcls
from ...access.subjects import Subject, SubjectKind
from ...db.core.budget import GRANT_TESTED, Budget
from ..authorization.verdicts import acls_over, lineages_behind
from .who_can import reads_subject

_Place = tuple[object, str]
"""The resource of the holders subject behind which an ACL lies, if any, and the ACL's id."""


@dataclass(slots=True)
class _TargetState:
    """The ACLs that bear on a target before the changes, or after them."""

    acls: dict[_Place, Acl] = field(default_factory=dict[_Place, Acl])
    meanings: dict[_Place, object] = field(default_factory=dict[_Place, object])
    """All else that the effect of each ACL's grants depends on."""
    reads_subject: bool = False


@dataclass(frozen=True, slots=True)
class GrantChanges:
    named: set[Subject]
    """The subjects of the live grants, before and after."""
    regranted: set[Subject]
    is_reshaped: bool
    """Whether grants that stay can mean something else, through a new definition or a new place in a tree."""
    reads_subject: bool

    @property
    def subjects(self) -> set[Subject]:
        """Those whose users can fare otherwise than a signed-in user with no group and no grant."""
        is_wide = any(one.kind in (SubjectKind.AUDIENCE, SubjectKind.HOLDERS) for one in self.regranted)
        return self.named if is_wide or self.is_reshaped else self.regranted


async def likeness(budget: Budget, target_acls: TargetAcls | None, now: datetime) -> object:
    """Equal for targets whose decisions are."""
    if target_acls is None:
        return None
    ids = tuple(acl.id for acl in await acls_over(budget, target_acls, now))
    if (lineage := target_acls.lineage) is None:
        return ids, target_acls.actions, target_acls.type and target_acls.type.name
    is_named = any(held.has_conditions for _, held in lineage.levels)
    return ids, tuple((kind.name, bool(held.acls)) for kind, held in lineage.levels), lineage.ref if is_named else None


async def _side(budget: Budget, target_acls: TargetAcls | None, now: datetime) -> _TargetState:
    side = _TargetState()
    if target_acls is None or target_acls.lineage is None:
        side.acls = {(None, acl.id): acl for acl in await acls_over(budget, target_acls, now)}
        for held, implied_actions in target_acls.layers if target_acls and target_acls.type else ():
            side.meanings.update(((None, acl.id), implied_actions) for acl in held.acls)
        return side
    behind = [(one.ref, one) for one in await lineages_behind(budget, target_acls, now)]
    for ref, lineage in [(None, target_acls.lineage), *behind]:
        for at, (kind, held) in enumerate(lineage.levels):
            for acl in held.acls:
                await budget.work(at + GRANT_TESTED * len(acl.grants))
                side.acls[ref, acl.id] = acl
                side.meanings[ref, acl.id] = [one for one, _ in lineage.levels[: at + 1]]
                side.reads_subject |= any(reads_subject(kind, grant) for grant in acl.live_grants(now))
    return side


async def between(budget: Budget, old: TargetAcls | None, new: TargetAcls | None, now: datetime) -> GrantChanges:
    sides = first, second = await _side(budget, old, now), await _side(budget, new, now)
    await budget.work(GRANT_TESTED * sum(len(acl.grants) for side in sides for acl in side.acls.values()))
    before, after = (
        {(place, grant) for place, acl in side.acls.items() for grant in acl.live_grants(now)} for side in sides
    )
    named, regranted = ({grant.subject for _, grant in some} for some in (before | after, before ^ after))
    is_reshaped = (old is None or new is None or old.type != new.type) and old is not new
    is_reshaped |= any(second.meanings.get(place, meaning) != meaning for place, meaning in first.meanings.items())
    return GrantChanges(named, regranted, is_reshaped, first.reads_subject or second.reads_subject)
