"""The decision. Every API, list and simulation gets its verdict, and the evidence for it, from here.

Most targets only add up the allows over them and take away the denies. A resource whose lineage has an inheritance
rule, an `allOf`, a holders subject or a condition is worked out level by level, in `evaluation/fixpoint.py`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from .acl import Acl, AclSet, CandidateGrants, Evidence, Grant
from .actions import DELETE, ORDER, READ, UPDATE
from .cmr.catalog import Collection, Item
from .cmr.grantable import CMR_ACTIONS, ITEM_ACTIONS
from .conditions.values import NO_ATTRIBUTES, Attributes
from .evaluation.decisions import Reason, Verdict
from .evaluation.explanations import FixpointVerdict
from .evaluation.fixpoint import ConditionResource, Fixpoint
from .evaluation.lineages import Level, Lineage, levels_that_count
from .resource_types import Inheritance, ResourceType
from .subjects import Principal, user_subject_key
from .targets import AclKey, CatalogItems, Effect, Resource, ResourceRef

ImpliedActions = Mapping[str, frozenset[str]]
"""What an allow of each action amounts to on the target."""
AclLayer = tuple[AclSet, ImpliedActions]
_Applicable = Sequence[tuple[Evidence, AclLayer]]

_ITSELF: ImpliedActions = {action: frozenset({action}) for action in CMR_ACTIONS}
_CATALOG_ACL_ACTIONS: ImpliedActions = {READ: frozenset({READ}), ORDER: frozenset({ORDER})}
_INGEST_ACL_ACTIONS: ImpliedActions = {UPDATE: frozenset({UPDATE, DELETE})}
_SUBJECTS_PER_TEST = 16
_DENY = Effect.DENY
_NOTHING_NAMED: Mapping[AclKey, Lineage] = {}


@dataclass(slots=True)
class TargetAcls:
    """All that a decision needs to know of one target: its actions, and the layers of ACLs over it, nearest first."""

    actions: tuple[str, ...]
    layers: Sequence[AclLayer]
    per_subject: bool = False
    item: Item | None = None
    collection: Collection | None = None
    resource: Resource | None = None
    """None for a name that rules protect, and for an id that a fallback parent decides for."""
    type: ResourceType | None = None
    lineage: Lineage | None = None
    """Set where the layers alone do not decide."""

    def covered_by(self, acl: Acl, now: datetime) -> bool:
        identity = acl.identity
        return (
            self.item is None
            or not isinstance(identity, CatalogItems)
            or identity.covers(self.item, self.collection, now)
        )

    def acls(self, now: datetime) -> list[Acl]:
        """The ACLs that bear on the target, nearest first."""
        return [acl for acls, _ in self.layers for acl in acls.acls if self.covered_by(acl, now)]

    @property
    def inherits_acl(self) -> bool:
        """Whether an ancestor's ACL decides alone, so that one on the resource itself would take its place."""
        if not (self.resource and self.layers and self.type and self.type.inheritance is Inheritance.NEAREST):
            return False
        return self.layers[0][0].acls[0].identity.acl_key != self.resource.ref.acl_key


def of_cmr_target(actions: tuple[str, ...], acls: AclSet) -> TargetAcls:
    return TargetAcls(actions, ((acls, _ITSELF),))


def layers_over_items(catalog: AclSet, ingest: AclSet) -> Sequence[AclLayer]:
    """For all the collections and granules of one provider."""
    over_catalog = (catalog, _CATALOG_ACL_ACTIONS)
    return (over_catalog, (ingest, _INGEST_ACL_ACTIONS)) if ingest.acls else (over_catalog,)


def of_item(item: Item, parent: Item | None, layers: Sequence[AclLayer]) -> TargetAcls:
    """`parent` is a granule's collection, or a collection itself."""
    return TargetAcls(ITEM_ACTIONS, layers, False, item, parent if isinstance(parent, Collection) else None)


def of_resource(
    resource: Resource | ResourceRef | None, levels: Sequence[Level], named: Mapping[AclKey, Lineage] = _NOTHING_NAMED
) -> TargetAcls:
    """`levels` start at the resource itself and end at its root. A bare reference is an id that is not registered."""
    own_type, levels = levels[0][0], levels_that_count(levels)
    layers = [(acls, kind.implied_actions) for kind, acls in levels if acls.acls]
    registered = resource if isinstance(resource, Resource) else None
    per_subject = own_type.inheritance is Inheritance.PER_SUBJECT
    found = TargetAcls(own_type.actions, layers, per_subject, None, None, registered, own_type)
    for kind, acls in levels if not own_type.built_in else ():
        if kind.inherits or kind.all_of or (acls.acls and (acls.holders or acls.has_conditions)):
            ref = resource.ref if isinstance(resource, Resource) else resource
            found.lineage = Lineage(ref or ResourceRef(own_type.name, ""), levels, named)
            break
    return found


@dataclass(slots=True)
class _SummedVerdict(Verdict):
    applicable: _Applicable = ()
    own_entry_decides: bool = False
    now: datetime | None = None

    def reason_for(self, action: str) -> Reason:
        if action in self.actions:
            return Reason.GRANTED
        is_denied = action in self.possible and (
            self.own_entry_decides or any(_denies(found.grant, layer[1], action) for found, layer in self.applicable)
        )
        return Reason.DENIED if is_denied else Reason.NO_GRANT

    def evidence(self, action: str) -> list[Evidence]:
        if (reason := self.reason_for(action)) is Reason.NO_GRANT:
            return []
        counts: Callable[[Grant, ImpliedActions, str], bool] = _allows if reason is Reason.GRANTED else _denies
        all_count = self.own_entry_decides and reason is Reason.DENIED
        pairs = {(found.acl.id, found.grant.subject.key): (found, layer) for found, layer in self.applicable}
        return [
            Evidence(found.acl, grant)
            for found, (acls, implied_actions) in map(pairs.__getitem__, sorted(pairs))
            for grant in acls.all_grants_like(found)
            if self.now and grant.is_live(self.now) and (all_count or counts(grant, implied_actions, action))
        ]


def evaluate(
    principal: Principal, target_acls: TargetAcls | None, now: datetime, attributes: Attributes = NO_ATTRIBUTES
) -> Verdict:
    return next(step for step in evaluate_all(principal, (target_acls,), now, attributes) if not isinstance(step, int))


def evaluate_all(
    principal: Principal, targets: Sequence[TargetAcls | None], now: datetime, attributes: Attributes = NO_ATTRIBUTES
) -> Iterator[Verdict | int]:
    """The verdicts in order. Between them come the costs of long work, at which the caller can pause or give up.

    None is a target that is not known. Targets under the same ACLs share one search for the principal's grants.
    """
    collections: dict[AclSet, list[Collection]] | None = None
    by_acl_set: dict[AclSet, CandidateGrants] = {}
    fixpoint: Fixpoint | None = None
    is_decided_by_account = principal.disabled or principal.is_admin
    for target_acls in targets:
        if target_acls is None:
            yield Verdict([], default_reason=Reason.UNKNOWN_TARGET)
            continue
        if is_decided_by_account and (verdict := _by_account(principal, target_acls)):
            yield verdict
            continue
        if target_acls.lineage:
            if fixpoint is None:
                fixpoint = Fixpoint(principal, attributes, now)
                if leading := [one.lineage for one in targets if one and one.lineage and one.lineage.has_holders]:
                    yield from fixpoint.solve(leading)
            yield from fixpoint.test_conditions(resource := ConditionResource(target_acls.lineage, True))
            verdict = _by_fixpoint(fixpoint, target_acls, resource)
            yield fixpoint.take_work()
            yield verdict
        else:
            collections = _collections_under(targets) if collections is None else collections
            yield _summed(principal, target_acls, now, by_acl_set, collections)


def evaluate_at_once(
    principal: Principal, target_acls: TargetAcls | None, now: datetime, attributes: Attributes = NO_ATTRIBUTES
) -> Verdict | None:
    """For one target, unless it may be long work and so takes `evaluate_all`. The verdict's `take_work` is owed."""
    if target_acls is None or principal.disabled or principal.is_admin:
        return None
    if (lineage := target_acls.lineage) is None:
        return _summed(principal, target_acls, now, {}, None)
    if lineage.has_holders or len((fixpoint := Fixpoint(principal, attributes, now)).conditional(lineage)) > 1:
        return None
    return _by_fixpoint(fixpoint, target_acls, ConditionResource(lineage, True))


def _summed(
    principal: Principal,
    target_acls: TargetAcls,
    now: datetime,
    by_acl_set: dict[AclSet, CandidateGrants],
    collections: Mapping[AclSet, list[Collection]] | None,
) -> Verdict:
    """`by_acl_set` keeps the searches for the next targets of a batch, and `collections` are those of all of them.

    A target that is alone has no `collections`.
    """
    applicable: list[tuple[Evidence, AclLayer]] = []
    tested, subject_keys = 0, principal.subject_keys
    for layer in target_acls.layers:
        if not (acls := layer[0]).acls:
            continue
        if len(subject_keys) >= _SUBJECTS_PER_TEST and acls not in by_acl_set:
            tested += min(len(subject_keys), len(acls.by_subject)) // _SUBJECTS_PER_TEST
        if collections is None:
            candidates, by_collection = acls.candidates_for_one(subject_keys, target_acls.collection), None
        else:
            if (searched := by_acl_set.get(acls)) is None:
                searched = by_acl_set[acls] = acls.candidate_grants(subject_keys, collections.get(acls, ()))
            candidates, by_collection = searched
        tested += 1 + len(candidates)
        if by_collection and (one := target_acls.collection) and (item := target_acls.item):
            picked = by_collection.get(one.access_value) or ()
            if one.concept_id in by_collection:
                picked = [*picked, *by_collection[one.concept_id]]
            for found, matching in picked:
                tested += 1
                covers = matching.applies_to(item, now) if matching else target_acls.covered_by(found.acl, now)
                if covers and found.grant.is_live(now):
                    applicable.append((found, layer))
        if not candidates:
            continue
        if target_acls.per_subject:
            settled = {found.grant.subject.key for found, _ in applicable}
            candidates = [found for found in candidates if found.grant.subject.key not in settled]
        for found in candidates:
            if found.grant.is_live(now) and (target_acls.item is None or target_acls.covered_by(found.acl, now)):
                applicable.append((found, layer))
    if not applicable:
        return Verdict([], target_acls.actions, tested)
    return _apply_grants(principal, target_acls, applicable, tested, now)


def _by_account(principal: Principal, target_acls: TargetAcls) -> Verdict | None:
    """For a disabled account or an administrator. None if the grants decide after all."""
    if principal.disabled:
        return Verdict([], target_acls.actions, default_reason=Reason.DISABLED)
    if target_acls.type is None or target_acls.type.administrators_hold_all:
        return Verdict(list(target_acls.actions), target_acls.actions, default_reason=Reason.ADMINISTRATOR)
    return None


def _by_fixpoint(fixpoint: Fixpoint, target_acls: TargetAcls, resource: ConditionResource) -> Verdict:
    held_actions, possible = fixpoint.held_actions(resource), target_acls.actions
    actions = [*filter(held_actions.held[0].__contains__, possible)]
    return FixpointVerdict(
        actions,
        possible,
        user_key=fixpoint.principal.key,
        fixpoint=fixpoint,
        resource=resource,
        held_actions=held_actions,
    )


def _collections_under(targets: Sequence[TargetAcls | None]) -> dict[AclSet, list[Collection]]:
    under: dict[AclSet, list[Collection]] = {}
    for target_acls in targets:
        if target_acls and target_acls.collection:
            for acls, _ in target_acls.layers:
                under.setdefault(acls, []).append(target_acls.collection)
    return under


def _apply_grants(
    principal: Principal, target_acls: TargetAcls, applicable: _Applicable, tested: int, now: datetime
) -> Verdict:
    own: _Applicable = ()
    if target_acls.per_subject and principal.key is not None:
        own = [entry for entry in applicable if entry[0].grant.subject.key == user_subject_key(principal.key)]
        applicable = own or applicable
    allowed: set[str] = set()
    denied: list[str] = []
    for (_, grant), (_, implied_actions) in applicable:
        if grant.effect is _DENY:
            denied += grant.actions
        else:
            for action in grant.actions:
                allowed.update(implied_actions.get(action, ()))
    allowed.difference_update(denied)
    held = [*filter(allowed.__contains__, target_acls.actions)]
    return _SummedVerdict(held, target_acls.actions, tested, Reason.NO_GRANT, principal.key, applicable, bool(own), now)


def _allows(grant: Grant, implied_actions: ImpliedActions, action: str) -> bool:
    return grant.effect is Effect.ALLOW and any(action in implied_actions.get(held, ()) for held in grant.actions)


def _denies(grant: Grant, _: ImpliedActions, action: str) -> bool:
    return grant.effect is Effect.DENY and action in grant.actions
