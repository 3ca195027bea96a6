"""Grants and ACLs."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from .catalog import Screen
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

    def replacing(self, acl_id: str, acl: Acl | None) -> "AclSet":
        return AclSet([other for other in self.acls if other.id != acl_id] + ([acl] if acl else []))


NO_ACLS = AclSet()
