"""Edits to a list of live grants. Each keeps the order of the entries that stay."""

from collections.abc import Sequence
from dataclasses import replace

from .acl import Grant
from .shapes import Shape
from .subjects import Subject
from .targets import Effect


def granting(grants: Sequence[Grant], new: Grant, shape: Shape) -> list[Grant]:
    """Where a subject has one expiry, granting all that it holds again moves that expiry."""
    edited = list(grants)
    theirs = [at for at, grant in enumerate(edited) if grant.subject == new.subject and grant.effect == new.effect]
    if shape.built_in and all(set(edited[at].actions) <= set(new.actions) for at in theirs):
        for at in theirs:
            edited[at] = replace(edited[at], expires_at=new.expires_at)
    for at in theirs:
        if (held := edited[at]).expires_at == new.expires_at:
            added = tuple(action for action in dict.fromkeys(new.actions) if action not in held.actions)
            edited[at] = replace(held, actions=held.actions + added)
            return edited
    return [*edited, new]


def revoking(
    grants: Sequence[Grant], subject: Subject, actions: Sequence[str] | None, effect: Effect, shape: Shape
) -> list[Grant]:
    """An HDF entry that loses its last action stays: dropping it would let `default` or a group allow again."""
    keep_emptied = shape.empty_grants and not shape.as_written
    edited: list[Grant] = []
    for grant in grants:
        if grant.subject != subject or grant.effect != effect:
            edited.append(grant)
        elif actions is not None:
            left = tuple(action for action in grant.actions if action not in actions)
            if left or keep_emptied or not grant.actions:
                edited.append(replace(grant, actions=left))
    return edited


def with_entry(grants: Sequence[Grant], subject: Subject, actions: Sequence[str] | None) -> list[Grant]:
    """Sets a subject's one entry, keeping its place and expiry; None removes it."""
    if actions is None:
        return [grant for grant in grants if grant.subject != subject]
    if all(grant.subject != subject for grant in grants):
        return [*grants, Grant(subject, tuple(actions))]
    return [replace(grant, actions=tuple(actions)) if grant.subject == subject else grant for grant in grants]


def keeping_expiry(grants: Sequence[Grant], new: Sequence[Grant]) -> list[Grant]:
    """Legacy APIs cannot see an expiry, so a subject that stays through their write keeps it."""
    expiries = {grant.subject: grant.expires_at for grant in grants}
    return [replace(grant, expires_at=expiries.get(grant.subject)) for grant in new]
