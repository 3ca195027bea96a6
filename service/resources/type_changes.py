"""Defining, redefining and deleting resource types."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from ...access.conditions.definitions import Condition
from ...access.errors import Invalid, NotFound
from ...access.formats.names import fold_name, quoted
from ...access.resource_types import Inheritance, InheritanceRule, ResourceType
from ...access.search import PageRequest, ResourceQuery
from ...access.subjects import Subject, SubjectKind
from ...access.type_definitions import check_definition, check_size
from ...db.queries.accounts import accounts
from ...db.queries.acls import type_usage
from ...db.queries.groups import groups
from ...db.queries.resources import resource_types, resources
from ..context import EditContext, WriteContext
from ..unset import UNSET, Unset, value_or

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class ActionDefinition:
    name: str
    implies: Sequence[str] = ()
    all_of: Sequence[str] | Unset = UNSET
    grantable: bool | Unset = UNSET
    usable_as_subject: bool | Unset = UNSET


@dataclass(frozen=True, slots=True)
class TypeDefinition:
    """What is unset keeps its value, so a program that does not know a field cannot clear it by writing a type back."""

    name: str
    actions: Sequence[ActionDefinition]
    manage_action: str
    inheritance: Inheritance = Inheritance.CUMULATIVE
    parent_types: Sequence[str] = ()
    inherits: Sequence[tuple[str, InheritanceRule]] | Unset = UNSET
    conditions: Sequence[Condition] | Unset = UNSET
    fallback_parent: tuple[str, str] | Unset | None = UNSET
    administrators_hold_all: bool | Unset = UNSET
    checkers: Sequence[Subject] | Unset = UNSET
    managers: Sequence[Subject] | Unset = UNSET


def _by_name(parts: Sequence[T], name_of: Callable[[T], str], what: str) -> dict[str, T]:
    check_size(len(parts), f"{what}s")
    found: dict[str, T] = {}
    for part in parts:
        if (name := name_of(part)) in found:
            raise Invalid(f"The {what} {quoted(name)} is defined twice.")
        found[name] = part
    return found


def _each_once(items: Iterable[T]) -> tuple[T, ...]:
    return tuple(dict.fromkeys(items))


def _merged(sent: TypeDefinition, old: ResourceType) -> ResourceType:
    actions = _by_name(sent.actions, lambda one: one.name, "action")
    all_of = {name: _each_once(value_or(one.all_of, old.all_of.get(name, ()))) for name, one in actions.items()}
    inherits: Mapping[str, InheritanceRule] = old.inherits
    if sent.inherits is not UNSET:
        inherits = dict(_by_name(sent.inherits, lambda one: one[0], "inheritance rule").values())
    return ResourceType(
        sent.name,
        {name: _each_once(one.implies) for name, one in actions.items()},
        sent.manage_action,
        sent.inheritance,
        _each_once(sent.parent_types),
        all_of={name: operands for name, operands in all_of.items() if operands},
        not_grantable=frozenset(
            name for name, one in actions.items() if not value_or(one.grantable, name not in old.not_grantable)
        ),
        usable_as_subject=frozenset(
            name for name, one in actions.items() if value_or(one.usable_as_subject, name in old.usable_as_subject)
        ),
        inherits=inherits,
        conditions=_by_name(value_or(sent.conditions, [*old.conditions.values()]), lambda one: one.name, "condition"),
        fallback_parent=value_or(sent.fallback_parent, old.fallback_parent),
        administrators_hold_all=value_or(sent.administrators_hold_all, old.administrators_hold_all),
        checkers=_each_once(value_or(sent.checkers, old.checkers)),
        managers=_each_once(value_or(sent.managers, old.managers)),
    )


async def define(ctx: EditContext, sent: TypeDefinition) -> ResourceType:
    ctx.require_admin()
    known = await resource_types.types(ctx.db)
    new = _merged(sent, known.get(sent.name) or ResourceType(sent.name, {}, sent.manage_action))
    check_definition(new, known)
    if new.name in known:
        await _require_to_fit_stored(ctx, new)
    new = replace(new, checkers=await _existing(ctx, new.checkers), managers=await _existing(ctx, new.managers))
    await resource_types.save(ctx.db, new)
    return new


async def _existing(ctx: EditContext, subjects: Sequence[Subject]) -> tuple[Subject, ...]:
    """Users are spelled as their accounts are. A role on a name with no account would fall to whoever takes it."""
    users = await ctx.db.many(
        accounts.BY_KEY, [fold_name(one.name) for one in subjects if one.kind is SubjectKind.USER]
    )
    named = await ctx.db.many(groups.BY_ID, [one.name for one in subjects if one.kind is SubjectKind.GROUP])

    def existing(subject: Subject) -> Subject:
        if subject.kind is SubjectKind.USER and (account := users[fold_name(subject.name)]):
            return Subject.user(account.name)
        if subject.kind is SubjectKind.GROUP and named[subject.name]:
            return subject
        missing = "account named" if subject.kind is SubjectKind.USER else "group"
        raise Invalid(f"There is no {missing} {quoted(subject.name)} to be a checker or a manager.")

    return tuple(map(existing, subjects))


async def _require_to_fit_stored(ctx: EditContext, new: ResourceType) -> None:
    used, own = await type_usage.of_type(ctx.db, new.name, ctx.now), f"Stored grants on {new.name} resources"
    for lost, refusal in (
        ((used.allowed | used.denied) - {*new.actions}, own + " use {}; revoke them first."),
        (used.allowed - {*new.grantable}, own + " allow {}, which could no longer be granted; revoke them first."),
        (used.conditions - {*new.conditions}, own + " use the condition {}; revoke them first."),
        (
            used.as_subject - {*new.actions},
            f"Stored grants name the holders of {{}} on a {new.name}; revoke them first.",
        ),
        (
            await resources.parent_types_in_use(ctx.db, new.name) - {*new.parent_types},
            f"Some {new.name} resources have a parent of type {{}}; move them first.",
        ),
    ):
        if lost:
            raise Invalid(refusal.format(", ".join(sorted(lost))))


async def delete(ctx: WriteContext, name: str) -> None:
    ctx.require_admin()
    known = await resource_types.types(ctx.db)
    if (old := known.get(name)) is None:
        raise NotFound(f"There is no resource type {quoted(name)}.")
    if old.built_in:
        raise Invalid(f"{name} is built in and cannot be deleted.")
    if children := [one.name for one in known.values() if name in one.parent_types and one is not old]:
        raise Invalid(f"{name} is among the parentTypes of {', '.join(children)}; take it out of those first.")
    if (await resources.search(ResourceQuery(name)).page(ctx.db, PageRequest(1))).items:
        raise Invalid(f"Resources of the type {name} are still registered; unregister them first.")
    await resource_types.drop(ctx.db, old)
