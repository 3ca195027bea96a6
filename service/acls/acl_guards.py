"""The checks on a change to an ACL that need stored data."""

from collections.abc import Sequence

from ...access import evaluator
from ...access.acl import Acl, AclSet, Grant
from ...access.acl_constraints import AclConstraints
from ...access.errors import Forbidden, Invalid
from ...access.formats.names import fold_name, quoted
from ...access.resource_types import ADMINISTRATION, ENTITY, KYLIN_PROJECT, Inheritance
from ...access.subjects import USER_TYPE_NAMES, Subject, SubjectKind
from ...access.targets import Resource
from ...db.queries.accounts import accounts
from ...db.queries.groups import groups
from ...db.queries.resources import resource_types
from ..authorization.verdicts import load_target_acls
from ..context import ReadContext
from . import holders_guards


async def with_known_subjects(
    ctx: ReadContext, grants: Sequence[Grant], constraints: AclConstraints, stored: Sequence[Grant] = ()
) -> list[Grant]:
    """Refuses subjects that must exist and do not, and spells users as their accounts do."""
    if constraints.as_written:
        return list(grants)
    if constraints.own_type:
        await holders_guards.check_new_grants(ctx, constraints.own_type, grants, stored)
    staying = {grant.subject.key for grant in stored}
    subjects = [grant.subject for grant in grants]
    named = await ctx.db.many(groups.BY_ID, [one.name for one in subjects if one.kind is SubjectKind.GROUP])
    if missing := [group_id for group_id, group in named.items() if group is None]:
        raise Invalid(f"There is no group {missing[0]}.")
    users = await ctx.db.many(
        accounts.BY_KEY, [fold_name(one.name) for one in subjects if one.kind is SubjectKind.USER]
    )

    def spelled(subject: Subject) -> Subject:
        if subject.kind is not SubjectKind.USER:
            return subject
        if account := users[key := fold_name(subject.name)]:
            return Subject.user(account.name)
        if key in USER_TYPE_NAMES and subject.key not in staying:
            raise Invalid(f"{quoted(subject.name)} is an audience, not a user.")
        if constraints.built_in:
            raise Invalid(f"There is no account named {quoted(subject.name)}.")
        return subject

    return [grant.to(spelled(grant.subject)) for grant in grants]


def protect_owner(
    resource: Resource, before: Sequence[Grant], after: Sequence[Grant], edited_subject: Subject | None
) -> None:
    """While a Kylin project's owner administers it, nobody may touch their entry, even to change nothing."""
    if resource.ref.type != KYLIN_PROJECT.name or resource.owner is None:
        return
    owner = Subject.user(resource.owner)

    def terms(grants: Sequence[Grant]) -> set[object]:
        return {grant.expires_at for grant in grants if grant.subject == owner and ADMINISTRATION in grant.actions}

    if terms(before) and (edited_subject == owner or terms(after) != terms(before)):
        raise Forbidden(f"The entry of the project's owner, {quoted(resource.owner)}, cannot be changed or removed.")


def prevent_lockout(ctx: ReadContext, resource: Resource, grants: Sequence[Grant]) -> None:
    if resource.ref.type == ENTITY.name:
        acl = Acl("", 0, resource.ref, tuple(grants), ctx.now, ctx.now)
        target_acls = evaluator.of_resource(resource, [(ENTITY, AclSet([acl]))])
        if ENTITY.manage_action not in evaluator.evaluate(ctx.principal, target_acls, ctx.now).actions:
            raise Invalid(f"This ACL would lock you out: it must leave you {ENTITY.manage_action}.")


async def would_cut_off(ctx: ReadContext, resource: Resource) -> bool:
    """For a resource with no ACL of its own: whether one would take the place of an ACL that it inherits."""
    if (await resource_types.types(ctx.db))[resource.ref.type].inheritance is not Inheritance.NEAREST:
        return False
    (target_acls,) = await load_target_acls(ctx.db, [resource.ref])
    return bool(target_acls and target_acls.inherits_acl)


def protect_root(resource: Resource) -> None:
    if resource.ref.type == ENTITY.name and resource.parent is None:
        raise Forbidden(
            f"Entity {quoted(resource.ref.id)} has no parent to inherit from, so its ACL cannot be deleted."
        )
