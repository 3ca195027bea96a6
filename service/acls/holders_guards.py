"""The checks on grants to holders subjects, and on conditions' arguments."""

from collections.abc import Sequence

from ...access.acl import Grant
from ...access.actions import READ
from ...access.errors import Invalid
from ...access.formats.names import quoted
from ...access.resource_types import ResourceType
from ...access.subjects import Holders, Subject
from ...access.targets import ResourceRef
from ...db.queries.resources import resource_types, resources
from ..authorization import rights
from ..context import ReadContext


async def by_registered_id(ctx: ReadContext, subject: Subject) -> Subject:
    """A holders subject that names its resource by an alias is the one that names it by its id."""
    if subject.holders and (resource := await ctx.db.one(resources.BY_ACL_KEY, subject.holders.acl_key)):
        return Subject.of_holders(subject.holders._replace(id=resource.ref.id))
    return subject


async def by_registered_ids(ctx: ReadContext, grants: Sequence[Grant]) -> Sequence[Grant]:
    if not await ctx.db.many(
        resources.BY_ACL_KEY, [one.subject.holders.acl_key for one in grants if one.subject.holders]
    ):
        return grants
    return [grant.to(await by_registered_id(ctx, grant.subject)) for grant in grants]


async def check_new_grants(
    ctx: ReadContext, kind: ResourceType, grants: Sequence[Grant], stored: Sequence[Grant]
) -> None:
    """A grant that stays as it is, or only loses actions, is not checked again."""
    if not (special := [grant for grant in grants if grant.subject.holders or grant.condition]):
        return
    held = {grant.terms: set(grant.actions) for grant in stored}
    new = [grant for grant in special if not held.get(grant.terms, set()).issuperset(grant.actions)]
    for picked in (grant.condition for grant in new if grant.condition):
        kind.conditions[picked.name].check_args(picked.args.document)
    await _require_to_name(ctx, list(dict.fromkeys(grant.subject.holders for grant in new if grant.subject.holders)))


async def _require_to_name(ctx: ReadContext, named: Sequence[Holders]) -> None:
    """Checks on the granting resource will show who those holders are."""
    types = await resource_types.types(ctx.db)
    registered = await ctx.db.many(resources.BY_ACL_KEY, [one.acl_key for one in named])
    requirements: list[rights.Requirement] = []
    for one in named:
        if (kind := types.get(one.type)) is None or kind.built_in:
            raise Invalid(f"A holders subject needs a resource of a type that you defined, not of {quoted(one.type)}.")
        if one.action not in kind.implies:
            raise Invalid(f"The holders subject names {quoted(one.action)}, which is not an action of {kind.name}.")
        if registered[one.acl_key] is None:
            raise Invalid(f"The holders subject names the {kind.name} {quoted(one.id)}, which is not registered.")
        ref = ResourceRef(one.type, one.id)
        is_open = one.action in kind.usable_as_subject
        requirements.append(rights.to_see(ref, types) if is_open else rights.on_acl(ref, READ, types))
    await rights.require(ctx, *requirements)
