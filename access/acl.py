"""Grants and ACLs."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from .catalog import Collection, Screen
from .subjects import Subject
from .targets import CatalogItems, Effect, Identity


@dataclass(frozen=True, slots=True)
class Grant:
    subject: Subject
    actions: tuple[str, ...]
    effect: Effect = Effect.ALLOW
    expires_at: datetime | None = None

    def is_live(self, now: datetime) -> bool:
        return self.expires_at is None or now < self.expires_at


@dataclass(frozen=True, slots=True)
class Acl:
    id: str
    revision: int
    identity: Identity
    grants: tuple[Grant, ...]
    """As stored, expired ones included. Show and edit `live_grants`."""
    created_at: datetime
    modified_at: datetime
    created_by: str | None = None
    modified_by: str | None = None
    legacy_guid: str | None = None
    node: int | None = None
    """For an ACL on a resource, that resource's number."""

    def live_grants(self, now: datetime) -> tuple[Grant, ...]:
        return tuple(grant for grant in self.grants if grant.is_live(now))


class Evidence(NamedTuple):
    acl: Acl
    grant: Grant


Shortlist = tuple[list[Evidence], dict[str | float | None, list[Evidence]]]
"""The grants that may bear on any target, and the others by the ids or access values of the collections they pick."""


class AclSet:
    """The ACLs of one slot, indexed by subject, so a decision reads only the grants that name its principal."""

    __slots__ = ("acls", "by_sid")

    def __init__(self, acls: Iterable[Acl] = ()) -> None:
        self.acls = tuple(sorted(acls, key=lambda acl: acl.id))
        self.by_sid: dict[str, list[tuple[Evidence, frozenset[str | None] | None, tuple[float, float] | None]]] = {}
        """Each grant with its ACL's `Screen`."""
        for acl in self.acls:
            picks = acl.identity.collection_filter if isinstance(acl.identity, CatalogItems) else None
            ids, bounds = picks.screen() if picks else Screen()
            for grant in acl.grants:
                self.by_sid.setdefault(grant.subject.sid, []).append((Evidence(acl, grant), ids, bounds))

    def naming(self, sids: Iterable[str]) -> list[Evidence]:
        return [found for sid in sids for found, _, _ in self.by_sid.get(sid, ())]

    def shortlist(self, sids: frozenset[str], collections: Sequence[Collection]) -> Shortlist:
        """The grants to `sids`, for a batch about these collections and their granules.

        Each grant finds its collections, so the work grows with grants plus targets, not with grants times targets.
        """
        concept_ids = {one.concept_id for one in collections}
        values = sorted({one.access_value for one in collections if one.access_value is not None})
        anywhere: list[Evidence] = []
        screened: dict[str | float | None, list[Evidence]] = {}
        for sid in self.by_sid.keys() & sids:
            for found, ids, bounds in self.by_sid[sid]:
                if ids:
                    keys = ids & concept_ids
                elif bounds:
                    keys = values[bisect_left(values, bounds[0]) : bisect_right(values, bounds[1])]
                else:
                    anywhere.append(found)
                    continue
                for key in keys:
                    screened.setdefault(key, []).append(found)
        return anywhere, screened

    def replacing(self, acl_id: str, acl: Acl | None) -> "AclSet":
        return AclSet([other for other in self.acls if other.id != acl_id] + ([acl] if acl else []))


NO_ACLS = AclSet()
