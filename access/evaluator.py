"""The decision. Every door, list and simulation gets its verdict, and the evidence for it, from here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from .acl import Acl, AclSet, Evidence, Shortlist
from .catalog import Collection, Item
from .grantable import CMR_ACTIONS, DELETE, ITEM_ACTIONS, ORDER, READ, UPDATE
from .resource_types import Inheritance, ResourceType
from .subjects import Principal, user_sid
from .targets import CatalogItems, Effect, Resource

Gives = Mapping[str, frozenset[str]]
"""What an allow of each action amounts to on the target."""

_ITSELF: Gives = {action: frozenset({action}) for action in CMR_ACTIONS}
_CATALOG_ACL_GIVES: Gives = {READ: frozenset({READ}), ORDER: frozenset({ORDER})}
_INGEST_ACL_GIVES: Gives = {UPDATE: frozenset({UPDATE, DELETE})}


class Reason(StrEnum):
    GRANTED = "GRANTED"
    ADMINISTRATOR = "ADMINISTRATOR"
    DENIED = "DENIED"
    NO_GRANT = "NO_GRANT"
    DISABLED = "DISABLED"
    UNKNOWN_TARGET = "UNKNOWN_TARGET"


@dataclass(frozen=True, slots=True)
class Decision:
    reason: Reason
    evidence: tuple[Evidence, ...] = ()

    @property
    def allowed(self) -> bool:
        return self.reason in (Reason.GRANTED, Reason.ADMINISTRATOR)


@dataclass(slots=True)
class Protection:
    """All that a decision needs to know of one target: its actions, and the layers of ACLs over it, nearest first."""

    actions: tuple[str, ...]
    layers: Sequence[tuple[AclSet, Gives]]
    per_subject: bool = False
    item: Item | None = None
    collection: Collection | None = None
    resource: Resource | None = None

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


def of_cmr_target(actions: tuple[str, ...], acls: AclSet) -> Protection:
    return Protection(actions, ((acls, _ITSELF),))


def of_item(item: Item, collection: Collection | None, catalog: AclSet, ingest: AclSet) -> Protection:
    return Protection(
        ITEM_ACTIONS, ((catalog, _CATALOG_ACL_GIVES), (ingest, _INGEST_ACL_GIVES)), False, item, collection
    )


def of_resource(resource: Resource | None, lineage: Sequence[tuple[ResourceType, AclSet]]) -> Protection:
    """`lineage` starts at the resource itself and ends at its root."""
    own_type = lineage[0][0]
    layers = [(acls, holder.gives) for holder, acls in lineage if acls.acls]
    if own_type.inheritance is Inheritance.NEAREST:
        del layers[1:]
    return Protection(own_type.actions, layers, own_type.inheritance is Inheritance.PER_SUBJECT, resource=resource)


@dataclass(slots=True)
class Verdict:
    """What one principal may do to one target."""

    actions: list[str]
    _standing: Reason | None = None
    """Set when something other than the grants settled it."""
    _applicable: Sequence[tuple[Evidence, Gives]] = ()
    _own_entry_decides: bool = False
    _possible: tuple[str, ...] = ()
    """The actions of the target. No grant has a say on any other."""

    def on(self, action: str) -> Decision:
        if action in self.actions:
            if self._standing:
                return Decision(self._standing)
            return _decision(
                Reason.GRANTED, [found for found, gives in self._applicable if _allows(found, gives, action)]
            )
        if self._standing and self._standing is not Reason.ADMINISTRATOR:
            return Decision(self._standing)
        if action not in self._possible:
            return Decision(Reason.NO_GRANT)
        against = [
            found
            for found, _ in self._applicable
            if self._own_entry_decides or (found.grant.effect is Effect.DENY and action in found.grant.actions)
        ]
        return _decision(Reason.DENIED if against else Reason.NO_GRANT, against)


def evaluate(principal: Principal, protection: Protection | None, now: datetime) -> Verdict:
    return evaluate_all(principal, (protection,), now)[0]


def evaluate_all(principal: Principal, protections: Sequence[Protection | None], now: datetime) -> list[Verdict]:
    """None is a target that is not known. Targets under the same ACLs share one search for the principal's grants."""
    if principal.disabled or principal.is_admin:
        return [_by_standing(principal, protection) for protection in protections]
    collections = _collections_under(protections)
    shortlists: dict[AclSet, Shortlist] = {}
    verdicts: list[Verdict] = []
    for protection in protections:
        if protection is None:
            verdicts.append(Verdict([], Reason.UNKNOWN_TARGET))
            continue
        applicable: list[tuple[Evidence, Gives]] = []
        for acls, gives in protection.layers:
            if not acls.by_sid:
                continue
            if acls not in shortlists:
                shortlists[acls] = acls.shortlist(principal.sids, collections.get(acls, ()))
            candidates, screened = shortlists[acls]
            if screened and (one := protection.collection):
                candidates = [*candidates, *screened.get(one.concept_id, ()), *screened.get(one.access_value, ())]
            if protection.per_subject:
                settled = {found.grant.subject.sid for found, _ in applicable}
                candidates = [found for found in candidates if found.grant.subject.sid not in settled]
            for found in candidates:
                # The shortlist only saves time: `covered_by` decides.
                if found.grant.is_live(now) and protection.covered_by(found.acl, now):
                    applicable.append((found, gives))
        verdicts.append(_weigh(principal, protection, applicable) if applicable else Verdict([]))
    return verdicts


def _by_standing(principal: Principal, protection: Protection | None) -> Verdict:
    if protection is None:
        return Verdict([], Reason.UNKNOWN_TARGET)
    if principal.disabled:
        return Verdict([], Reason.DISABLED)
    return Verdict(list(protection.actions), Reason.ADMINISTRATOR)


def _collections_under(protections: Sequence[Protection | None]) -> dict[AclSet, list[Collection]]:
    under: dict[AclSet, list[Collection]] = {}
    for protection in protections:
        if protection and protection.collection:
            for acls, _ in protection.layers:
                under.setdefault(acls, []).append(protection.collection)
    return under


def _weigh(principal: Principal, protection: Protection, applicable: list[tuple[Evidence, Gives]]) -> Verdict:
    own: list[tuple[Evidence, Gives]] = []
    if protection.per_subject and principal.key is not None:
        own = [entry for entry in applicable if entry[0].grant.subject.sid == user_sid(principal.key)]
        applicable = own or applicable
    allowed: set[str] = set()
    denied: set[str] = set()
    for (_, grant), gives in applicable:
        if grant.effect is Effect.DENY:
            denied.update(grant.actions)
        else:
            for action in grant.actions:
                allowed.update(gives.get(action, ()))
    allowed -= denied
    held = [action for action in protection.actions if action in allowed]
    return Verdict(held, None, applicable, bool(own), protection.actions)


def _allows(found: Evidence, gives: Gives, action: str) -> bool:
    return found.grant.effect is Effect.ALLOW and any(action in gives.get(held, ()) for held in found.grant.actions)


def _decision(reason: Reason, evidence: list[Evidence]) -> Decision:
    return Decision(reason, tuple(sorted(evidence, key=lambda found: (found.acl.id, found.grant.subject.sid))))
