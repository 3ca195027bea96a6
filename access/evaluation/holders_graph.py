"""Which holders subjects some lineages lead to, and where gaining one has an effect, whoever the principal is."""

from collections.abc import Generator, Sequence
from datetime import datetime

from ..acl import AclSet
from ..subjects import Holders
from .lineages import Lineage

_HOLDERS = 2
"""What a holders subject costs, in the units of a request's budget."""
_FEW_LINEAGES = 8


class HoldersGraph:
    """The generators yield the cost of each step, so that their caller can pause or give up."""

    __slots__ = ("_by_subject_key", "_is_reused", "beneath", "naming", "now", "subjects")

    def __init__(self, now: datetime) -> None:
        self.now = now
        self.subjects: dict[Lineage, dict[str, Holders]] = {}
        """For each lineage that is led to, the holders subjects on its resource, by their keys."""
        self.naming: dict[str, list[AclSet]] = {}
        """By the key of a holders subject, the ACLs that grant to it."""
        self.beneath: dict[AclSet, list[Lineage]] = {}
        """The lineages that are led to, by each of their ACLs."""
        self._by_subject_key: dict[str, list[AclSet]] | None = None
        self._is_reused = False

    @staticmethod
    def of(asked: Sequence[Lineage], now: datetime) -> Generator[int, None, "HoldersGraph"]:
        """A list of users asks about one lineage again and again, so that lineage keeps its graph."""
        if len(asked) == 1 and isinstance(kept := asked[0].graph, HoldersGraph) and kept.now == now:
            kept._is_reused = True
            return kept
        graph, seen = HoldersGraph(now), set[AclSet]()
        for lineage in (pending := [*asked]):
            cost = len(lineage.levels)
            for _, acls in lineage.levels:
                if acls.holders and acls not in seen:
                    seen.add(acls)
                    cost += _HOLDERS * len(acls.holders)
                    for subject_key, holders in acls.live_holders(now).items():
                        graph.naming.setdefault(subject_key, []).append(acls)
                        if other := lineage.holders_lineages.get(holders.acl_key):
                            if other not in graph.subjects:
                                pending.append(other)
                                graph._add(other)
                            graph.subjects[other][subject_key] = holders
            yield cost
        if len(asked) == 1 and len(graph.subjects) > _FEW_LINEAGES:
            asked[0].graph = graph
        return graph

    def _add(self, lineage: Lineage) -> None:
        self.subjects[lineage] = {}
        for _, acls in lineage.levels:
            if acls.acls:
                self.beneath.setdefault(acls, []).append(lineage)

    def starts_for(self, subject_keys: frozenset[str]) -> Generator[int, None, list[Lineage]]:
        """At least the lineages that have a grant to one of the keys. An index pays only if it is used many times."""
        if not self._is_reused:
            return list(self.subjects)
        if (index := self._by_subject_key) is None:
            index = dict[str, list[AclSet]]()
            for acls in self.beneath:
                for subject_key in acls.by_subject:
                    index.setdefault(subject_key, []).append(acls)
                yield 1 + len(acls.by_subject)
            self._by_subject_key = index
        granting = {acls: None for subject_key in subject_keys for acls in index.get(subject_key, ())}
        yield len(subject_keys) // 8 + len(granting)
        return self.lineages_under(granting)

    def lineages_under(self, changed: dict[AclSet, None]) -> list[Lineage]:
        return [*{one: None for acls in changed for one in self.beneath.get(acls, ())}]
