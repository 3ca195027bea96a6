"""Who would gain and lose what? The changes run as `apply` runs them, on a draft that stores and locks nothing."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from functools import partial

from ..access.acl import Acl
from ..access.evaluator import Protection, evaluate
from ..access.grantable import INGEST_MANAGEMENT_ACL
from ..access.names import provider_of
from ..access.subjects import GUEST, REGISTERED, Principal, Subject, SubjectKind
from ..access.targets import CatalogItems, GroupTarget, ProviderTarget, ResourceRef, Rule, Target
from ..db import acls, candidates, catalog_search, groups, principals, resources
from ..db.candidates import Crowd
from ..db.catalog_search import CollectionQuery, CollectionScope
from ..db.search import Marker, Page, Window
from ..db.writer import Draft
from . import changes, rights
from .changes import Change
from .gateway import Call, Read
from .scans import Scan
from .verdicts import protections
from .what_can import Candidates, item_candidates
from .who_can import crowd_of, users_in

_BATCH = 500
_MOST_REMEMBERED = 256


@dataclass(frozen=True, slots=True)
class Shift:
    """How one principal's actions would change."""

    user: str
    """A user name, `guest` or `registered`."""
    gained: list[str]
    lost: list[str]


@dataclass(frozen=True, slots=True)
class Simulation:
    complete: bool
    differences: list[tuple[Target, Shift]]


async def simulate(call: Read, wanted: Sequence[Change], targets: Sequence[Target] | None, limit: int) -> Simulation:
    call.require_sign_in()
    call.limits.check_batch(targets or (), "targets")
    draft = await Draft.over(call.data, call.now)
    await changes.apply(Call(call.gateway, draft, call.caller, call.me, call.now), wanted)
    study = _Study(call, draft, limit)
    await study.find_moves()

    differences: list[tuple[Target, Shift]] = []
    async for batch in study.touched() if targets is None else _once(list(dict.fromkeys(targets))):
        before, after = await protections(call.data.passing(), batch), await protections(draft.passing(), batch)
        examined = list(zip(batch, before, after, strict=True))
        if targets is None:
            examined = [(target, old, new) for target, old, new in examined if study.can_differ(old, new)]
        audited = [(target, protection) for target, old, new in examined for protection in (old, new)]
        await rights.require_to_audit(call, audited, None, None, with_groups=True)
        for target, old, new in examined:
            differences += [(target, shift) for shift in await study.shifts(old, new)]
            if len(differences) > limit:
                return Simulation(False, differences[:limit])
    return Simulation(True, differences)


async def _once(targets: Sequence[Target]) -> AsyncIterator[Sequence[Target]]:
    yield targets


def _within_reach(provider_id: str, over: Sequence[Acl]) -> CollectionQuery:
    """The collections that the ACLs list; or, if one of them has no list of ids, all of the provider's."""
    ids: set[str] = set()
    for acl in over:
        listing = acl.identity.collection_filter if isinstance(acl.identity, CatalogItems) else None
        if not (listing and listing.concept_ids):
            return CollectionQuery(provider_id)
        ids.update(listing.concept_ids)
    return CollectionQuery(provider_id, tuple(ids))


class _Study:
    def __init__(self, call: Read, draft: Draft, limit: int) -> None:
        self._call, self._draft, self._limit = call, draft, limit
        self._moved_groups: set[str] = set()
        self._movers: dict[str, str] = {}
        self._over_items: dict[str, list[Acl]] = {}
        """By provider, both versions of each ACL through which the changes can reach its items."""
        self._shifts: dict[object, list[Shift]] = {}

    async def find_moves(self) -> None:
        """Which users would join or leave which groups."""
        keys = self._draft.changed_keys(principals.BY_KEY)
        for start in range(0, len(keys), _BATCH):
            batch = keys[start : start + _BATCH]
            before = await self._call.data.passing().many(principals.BY_KEY, batch)
            for key, after in (await self._draft.passing().many(principals.BY_KEY, batch)).items():
                if moved := before[key].sids ^ after.sids:
                    self._moved_groups |= moved
                    self._movers[key] = self._draft.spellings.get(key, key)

    def _terms(self, protection: Protection | None) -> set[tuple[Subject, object]]:
        """The live grants over a target, in a form that is equal when the decisions are."""
        now = self._call.now
        acls = protection.acls(now) if protection else []
        return {(grant.subject, (acl.id, grant)) for acl in acls for grant in acl.live_grants(now)}

    def can_differ(self, old: Protection | None, new: Protection | None) -> bool:
        if old and old.item:  # spares testing each collection against every ACL of its provider
            reaching = self._over_items[provider_of(old.item.concept_id)]
            if not any(old.covered_by(acl, self._call.now) for acl in reaching):
                return False
        before = self._terms(old)
        moved = any(subject.sid in self._moved_groups for subject, _ in before)
        return moved or before != self._terms(new) or (old is None) != (new is None)

    async def touched(self) -> AsyncIterator[Sequence[Target]]:
        """Each target that a changed ACL, or one that names a changed group, can bear on; granules aside."""
        reader, draft = self._call.data, self._draft
        naming = [acl_id for ids in (await reader.many(acls.NAMING, self._moved_groups)).values() for acl_id in ids]
        changed = draft.changed_keys(acls.BY_ID)
        bearing = await acls.by_ids(reader, [*changed, *naming]) + await acls.by_ids(draft, changed)
        identities = {acl.identity.slot: acl.identity for acl in bearing}
        # A deleted group is no longer there to manage, whether or not it had an ACL.
        edited = await draft.many(groups.BY_ID, draft.changed_keys(groups.BY_ID))
        deleted = [GroupTarget(group_id) for group_id, group in edited.items() if group is None]
        identities.update((one.slot, one) for one in deleted)
        ordered = [identities[slot] for slot in sorted(identities)]
        yield [
            one.resource if isinstance(one, Rule) else one
            for one in ordered
            if not isinstance(one, CatalogItems | ResourceRef)
        ]

        for acl in bearing:
            one = acl.identity
            if isinstance(one, CatalogItems) or (
                isinstance(one, ProviderTarget) and one.target == INGEST_MANAGEMENT_ACL
            ):
                self._over_items.setdefault(one.provider_id, []).append(acl)
        everything = CollectionScope(everything=True)
        sources: list[Candidates] = [
            item_candidates(reader, catalog_search.collection_ids(_within_reach(*pair), everything, self._call.now))
            for pair in sorted(self._over_items.items())
        ]
        lines = (await resources.lineages(reader, [one for one in ordered if isinstance(one, ResourceRef)])).values()
        nodes = {line[0].node for line in lines}
        tops = [line[0] for line in lines if not any(ancestor.node in nodes for ancestor in line[1:])]
        sources += [partial(candidates.resources_under, reader, top, None) for top in tops]
        for source in sources:
            page = await source(Window(_BATCH))
            yield page.items
            while page.more:
                page = await source(Window(_BATCH, after=page.marker))
                yield page.items

    async def shifts(self, old: Protection | None, new: Protection | None) -> list[Shift]:
        """At most one more than the limit. Targets under the same grants share one answer."""
        before, after = self._terms(old), self._terms(new)
        key = (frozenset(before), frozenset(after), old and old.actions, new and new.actions)
        if key not in self._shifts:
            if len(self._shifts) == _MOST_REMEMBERED:
                self._shifts.clear()
            self._shifts[key] = await self._work_out(old, new, self._crowd(before, after))
        return self._shifts[key]

    def _crowd(self, before: set[tuple[Subject, object]], after: set[tuple[Subject, object]]) -> Crowd:
        """Users whose change can differ from that of a signed-in user with no group and no grant."""
        named, regranted = ({subject for subject, _ in terms} for terms in (before | after, before ^ after))
        crowd = crowd_of(named if any(subject.kind is SubjectKind.AUDIENCE for subject in regranted) else regranted)
        if any(subject.sid in self._moved_groups for subject in named):
            return Crowd(False, crowd.group_ids, {**self._movers, **crowd.names})
        return crowd

    async def _work_out(self, old: Protection | None, new: Protection | None, crowd: Crowd) -> list[Shift]:
        now = self._call.now

        def shift(user: str, before: Principal, after: Principal) -> Shift:
            had, has = evaluate(before, old, now).actions, evaluate(after, new, now).actions
            return Shift(user, [one for one in has if one not in had], [one for one in had if one not in has])

        guest, usual = shift("guest", GUEST, GUEST), shift("registered", REGISTERED, REGISTERED)

        async def batch(window: Window) -> Page[tuple[Marker, Shift]]:
            page = await users_in(self._call.data.passing(), crowd, now, window)
            drafted = await self._draft.passing().many(principals.BY_KEY, [one.key or "" for _, one in page.items])
            found = [shift(name, one, drafted[one.key or ""]) for name, one in page.items]
            return Page(
                [((), one) for one in found if (one.gained, one.lost) != (usual.gained, usual.lost)],
                page.marker,
                page.more,
            )

        users = await Scan(batch).page(Window(self._limit + 1))
        return [one for one in (guest, usual) if one.gained or one.lost] + users.items
