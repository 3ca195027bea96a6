"""Gathers what the evaluator needs, in a number of statements that does not depend on the number of targets."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache

from ...access import evaluator
from ...access.acl import NO_ACLS, Acl, AclSet
from ...access.acl_constraints import is_resource_id
from ...access.cmr.catalog import Granule
from ...access.cmr.grantable import (
    GROUP_MANAGEMENT_ACTIONS,
    INGEST_MANAGEMENT_ACL,
    PROVIDER_TARGETS,
    SYSTEM_TARGETS,
)
from ...access.conditions.values import NO_ATTRIBUTES, Attributes
from ...access.evaluation.decisions import Verdict
from ...access.evaluation.lineages import Level, Lineage, levels_that_count, reached
from ...access.evaluator import AclLayer, TargetAcls, evaluate_all, evaluate_at_once
from ...access.formats.names import provider_of
from ...access.resource_types import CSPACE_RESOURCE
from ...access.subjects import Principal
from ...access.targets import (
    AclKey,
    GroupTarget,
    ItemTarget,
    ProviderTarget,
    Resource,
    ResourceRef,
    SystemTarget,
    Target,
    catalog_acl_key,
)
from ...db.core.budget import CHAIN_LINK, GRANT_TESTED, SMALL_STEPS, TARGET, Budget
from ...db.core.reader import Reader
from ...db.queries import catalog
from ...db.queries.acls import acls
from ...db.queries.groups import groups, past_groups
from ...db.queries.resources import past_resources, resource_types, resources
from ...db.queries.resources.resource_types import Types
from ..limits import DEEPEST_TREE

_TARGETS_AT_ONCE = 250
"""The evaluator pairs grants with the collections of all these before it gives the first verdict."""
_GATHERED = "resources"
_MOST_LEVELS_SHARED = 16
"""It bounds the memory of what is shared, which the cache does not count."""


async def verdicts(
    reader: Reader,
    principal: Principal,
    targets: Sequence[Target],
    now: datetime,
    attributes: Attributes = NO_ATTRIBUTES,
) -> list[Verdict]:
    """What the principal may do to each target, in order."""
    return await decide(reader.budget, principal, await load_target_acls(reader, targets), now, attributes)


async def decide(
    budget: Budget,
    principal: Principal,
    found: Sequence[TargetAcls | None],
    now: datetime,
    attributes: Attributes = NO_ATTRIBUTES,
) -> list[Verdict]:
    """The evaluator, at a pace that lets other requests run."""
    if len(found) == 1 and (verdict := evaluate_at_once(principal, found[0], now, attributes)):
        if budget.spend(TARGET + GRANT_TESTED * verdict.tested + verdict.take_work()):
            await budget.pause()
        return [verdict]
    decided: list[Verdict] = []
    owed = 0
    while (start := len(decided)) < len(found):
        for step in evaluate_all(principal, found[start : start + _TARGETS_AT_ONCE], now, attributes):
            if isinstance(step, int):
                owed += step
            else:
                decided.append(step)
                owed += TARGET + GRANT_TESTED * step.tested
            if owed >= SMALL_STEPS:
                await budget.work(owed)
                owed = 0
    if budget.spend(owed):
        await budget.pause()
    return decided


async def acls_over(budget: Budget, target_acls: TargetAcls | None, now: datetime) -> list[Acl]:
    """The ACLs that bear on a target, nearest first."""
    await budget.work(1 + sum(len(held.acls) for held, _ in target_acls.layers) if target_acls else 1)
    return target_acls.acls(now) if target_acls else []


async def lineages_behind(budget: Budget, target_acls: TargetAcls | None, now: datetime) -> list[Lineage]:
    """Those of the resources that live grants to holders lead to, at any distance."""
    if not (target_acls and target_acls.lineage):
        return []
    found = reached(target_acls.lineage, now)
    await budget.work(sum(1 + len(held.holders) for one in (target_acls.lineage, *found) for _, held in one.levels))
    return found


async def acls_behind(budget: Budget, target_acls: TargetAcls | None, now: datetime) -> list[Acl]:
    """The ACLs that bear on a target through its holders subjects."""
    found = await lineages_behind(budget, target_acls, now)
    return list({acl.id: acl for lineage in found for _, held in lineage.levels for acl in held.acls}.values())


async def load_target_acls(reader: Reader, targets: Sequence[Target]) -> list[TargetAcls | None]:
    """In order, with None for an unknown target."""
    if reader.budget.spend(TARGET * len(targets)):
        await reader.budget.pause()
    if len(targets) == 1:
        if isinstance(target := targets[0], ResourceRef):
            known = reader.memo(_GATHERED).get((target.type, target.id))
            return [known] if known else await _of_resources(reader, [target])
        if isinstance(target, ItemTarget):
            return [await _of_item(reader, target.concept_id)]
    concept_ids = [target.concept_id for target in targets if isinstance(target, ItemTarget)]
    if len(concept_ids) == len(targets):
        return await _of_items(reader, concept_ids)
    refs = [target for target in targets if isinstance(target, ResourceRef)]
    if len(refs) == len(targets):
        return await _of_resources(reader, refs)
    items = iter(await _of_items(reader, concept_ids))
    trees = iter(await _of_resources(reader, refs))
    others = iter(
        await _of_cmr_targets(reader, [one for one in targets if not isinstance(one, ItemTarget | ResourceRef)])
    )
    return [
        next(items if isinstance(one, ItemTarget) else trees if isinstance(one, ResourceRef) else others)
        for one in targets
    ]


@lru_cache(maxsize=1024)
def _acl_keys_over_items(provider_id: str) -> tuple[AclKey, AclKey]:
    return catalog_acl_key(provider_id), ProviderTarget(provider_id, INGEST_MANAGEMENT_ACL).acl_key


async def _of_item(reader: Reader, concept_id: str) -> TargetAcls | None:
    """The commonest question, without the gathering that a batch needs."""
    if (item := await reader.one(catalog.ITEM, concept_id)) is None:
        return None
    parent = await reader.one(catalog.ITEM, item.collection_id) if isinstance(item, Granule) else item
    of_catalog, of_ingest = acl_keys = _acl_keys_over_items(provider_of(concept_id))
    held = await reader.many(acls.BY_ACL_KEY, acl_keys)
    return evaluator.of_item(item, parent, evaluator.layers_over_items(held[of_catalog], held[of_ingest]))


async def _of_items(reader: Reader, concept_ids: list[str]) -> list[TargetAcls | None]:
    items = await reader.many(catalog.ITEM, concept_ids)
    parent_ids: list[str] = []
    providers: dict[str, str] = {}
    for concept_id, item in items.items():
        if item:
            providers[concept_id] = provider_of(concept_id)
            if isinstance(item, Granule):
                parent_ids.append(item.collection_id)
    parents = await reader.many(catalog.ITEM, parent_ids) if parent_ids else items
    acl_keys: list[AclKey] = []
    for provider_id in (distinct := set(providers.values())):
        acl_keys += _acl_keys_over_items(provider_id)
    held = await reader.many(acls.BY_ACL_KEY, acl_keys)
    layers: dict[str, Sequence[AclLayer]] = {}
    for provider_id in distinct:
        of_catalog, of_ingest = _acl_keys_over_items(provider_id)
        layers[provider_id] = evaluator.layers_over_items(held[of_catalog], held[of_ingest])
    found: list[TargetAcls | None] = []
    for concept_id in concept_ids:
        if item := items[concept_id]:
            parent = parents[item.collection_id] if isinstance(item, Granule) else item
            found.append(evaluator.of_item(item, parent, layers[providers[concept_id]]))
        else:
            found.append(None)
    return found


async def _of_resources(reader: Reader, refs: list[ResourceRef]) -> list[TargetAcls | None]:
    """A few resources are asked about again and again, so the requests at one revision share what was gathered."""
    if len(refs) > _TARGETS_AT_ONCE:
        return await _gathered(reader, refs)
    known: dict[tuple[str, str], TargetAcls] = reader.memo(_GATHERED)
    found = [known.get((ref.type, ref.id)) for ref in refs]
    if not all(found):
        missing = [at for at, one in enumerate(found) if one is None]
        for at, one in zip(missing, await _gathered(reader, [refs[at] for at in missing]), strict=True):
            found[at] = one
            if one and one.resource and len(one.lineage.levels if one.lineage else one.layers) <= _MOST_LEVELS_SHARED:
                known[refs[at].type, refs[at].id] = one
    return found


async def _gathered(reader: Reader, refs: list[ResourceRef]) -> list[TargetAcls | None]:
    if not refs:
        return []
    types = await resource_types.types(reader)
    of_rules = {ref: ref.acl_key for ref in refs if ref.type == CSPACE_RESOURCE.name}
    lines = await resources.lineages(reader, [ref for ref in refs if ref.type in types and ref not in of_rules])
    unknown = [ref for ref, line in lines.items() if not line and types[ref.type].fallback_parent]
    fallbacks = await fallback_lineages(reader, types, unknown) if unknown else {}
    acl_keys = {one.node: one.ref.acl_key for some in (lines, fallbacks) for line in some.values() for one in line}
    held = await reader.many(acls.BY_ACL_KEY, [*acl_keys.values(), *of_rules.values()])
    named: dict[AclKey, Lineage] = reader.memo("lineages")

    def levels(line: Sequence[Resource]) -> list[Level]:
        return [(types[one.ref.type], held[acl_keys[one.node]]) for one in line]

    def target_acls(ref: ResourceRef) -> TargetAcls | None:
        if line := lines.get(ref):
            return evaluator.of_resource(line[0], levels(line), named)
        if ref in of_rules:
            return evaluator.of_resource(None, [(CSPACE_RESOURCE, held[of_rules[ref]])])
        if line := fallbacks.get(ref):
            return evaluator.of_resource(ref, [(types[ref.type], NO_ACLS), *levels(line)], named)
        return None

    found = await reader.budget.map(target_acls, refs, lambda ref: len(lines.get(ref) or fallbacks.get(ref, ())))
    if starts := [one.lineage for one in found if one and one.lineage]:
        await _load_named(reader, types, starts, named)
    return found


async def fallback_lineages(
    reader: Reader, types: Types, unknown: Sequence[ResourceRef]
) -> dict[ResourceRef, list[Resource]]:
    """For those of the unregistered ids that a fallback parent decides for: that parent, and its ancestors."""
    parents = {
        ref: ResourceRef(*parent)
        for ref in unknown
        if (parent := types[ref.type].fallback_parent) and is_resource_id(ref.id)
    }
    retired = await reader.many(past_resources.IS_RETIRED, [ref.acl_key for ref in parents])
    lines = await resources.lineages(reader, parents.values())
    return {
        ref: lines[parent]
        for ref, parent in parents.items()
        if not retired[ref.acl_key] and 0 < len(lines[parent]) < DEEPEST_TREE
    }


async def _load_named(reader: Reader, types: Types, latest: list[Lineage], named: dict[AclKey, Lineage]) -> None:
    """Adds to `named` all that holders subjects lead to. Each step along the chains takes two statements at most.

    Other requests may share `named`, so a lineage enters it only together with all that it leads to.
    """
    loaded: dict[AclKey, Lineage] = {}
    seen: set[AclSet] = set()
    asked: set[AclKey] = set()
    while True:
        wanted: dict[ResourceRef, AclKey] = {}
        for lineage in latest:
            for _, held in lineage.levels:
                if held.holders and held not in seen:
                    seen.add(held)
                    for one in held.holders.values():
                        if (acl_key := one.acl_key) not in named and acl_key not in asked and one.type in types:
                            asked.add(acl_key)
                            wanted[ResourceRef(one.type, one.id)] = acl_key
                    if reader.budget.spend(GRANT_TESTED * len(held.holders)):
                        await reader.budget.pause()
        if not wanted:
            break
        await reader.budget.work(CHAIN_LINK + TARGET * len(wanted))
        lines = await resources.lineages(reader, wanted)
        acl_keys = {one.node: one.ref.acl_key for line in lines.values() for one in line}
        sets = await reader.many(acls.BY_ACL_KEY, acl_keys.values())
        latest = []
        for ref, line in lines.items():
            if line and line[0].ref.id == ref.id:  # an expired grant can name an id that is now another's alias
                levels = levels_that_count([(types[one.ref.type], sets[acl_keys[one.node]]) for one in line])
                latest.append(Lineage(ref, levels, named))
                loaded[wanted[ref]] = latest[-1]
    for acl_key, lineage in loaded.items():
        named.setdefault(acl_key, lineage)


async def _existing_groups(reader: Reader, group_ids: list[str]) -> set[str]:
    if reader.as_of:
        return await past_groups.existing(reader, group_ids, reader.as_of)
    return {group_id for group_id, group in (await reader.many(groups.BY_ID, group_ids)).items() if group}


async def _of_cmr_targets(
    reader: Reader, targets: list[SystemTarget | ProviderTarget | GroupTarget]
) -> list[TargetAcls | None]:
    if not targets:
        return []
    named_provider = any(isinstance(target, ProviderTarget) for target in targets)
    providers = await catalog.providers(reader) if named_provider else frozenset[str]()
    managed = await _existing_groups(reader, [target.group_id for target in targets if isinstance(target, GroupTarget)])
    held = await reader.many(acls.BY_ACL_KEY, [target.acl_key for target in targets])

    def actions(target: SystemTarget | ProviderTarget | GroupTarget) -> tuple[str, ...] | None:
        if isinstance(target, SystemTarget):
            return SYSTEM_TARGETS.get(target.target)
        if isinstance(target, ProviderTarget):
            return PROVIDER_TARGETS.get(target.target) if target.provider_id in providers else None
        return GROUP_MANAGEMENT_ACTIONS if target.group_id in managed else None

    return [evaluator.of_cmr_target(known, held[one.acl_key]) if (known := actions(one)) else None for one in targets]
