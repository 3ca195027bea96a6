"""A resource's ACL seen as one entry for each subject, which is how HDF and Kylin show it."""

from datetime import datetime, timedelta

from ...access.acl import Grant
from ...access.actions import READ
from ...access.people import DirectoryEntry
from ...access.subjects import Audience, Subject
from ...access.targets import ResourceRef
from ...db.queries.acls import acls
from ...db.queries.resources import resource_types
from ..accounts import directory
from ..authorization import rights
from ..authorization.verdicts import load_target_acls
from ..context import ReadContext


async def own(ctx: ReadContext, ref: ResourceRef, action: str = READ) -> list[tuple[DirectoryEntry, Grant]]:
    """The entries of the resource's own ACL, oldest first, if the caller may do `action` to that ACL."""
    await rights.require_on_acl(ctx, ref, action)
    return await _described(ctx, ref, ctx.now)


async def with_recently_expired(ctx: ReadContext, ref: ResourceRef) -> list[tuple[DirectoryEntry, Grant]]:
    """Also the entries that a recent read may have shown, if the ACL has not changed since. Checks no right."""
    since = ctx.now - timedelta(seconds=ctx.limits.expired_grant_seconds)
    return await _described(ctx, ref, since)


async def _described(ctx: ReadContext, ref: ResourceRef, live_at: datetime) -> list[tuple[DirectoryEntry, Grant]]:
    grants = [
        grant for acl in (await ctx.db.one(acls.BY_ACL_KEY, ref.acl_key)).acls for grant in acl.live_grants(live_at)
    ]
    return list(zip(await directory.describe(ctx, [grant.subject for grant in grants]), grants, strict=True))


async def applicable(ctx: ReadContext, ref: ResourceRef, subject: Subject | None) -> Grant | None:
    """A subject's nearest entry. For an entry that covers the caller by name or as everyone, `read` is enough."""
    requirement = list(rights.on_acl(ref, READ, await resource_types.types(ctx.db)))
    if subject == Subject.audience(Audience.EVERYONE) or (ctx.caller.name and subject == Subject.user(ctx.caller.name)):
        requirement.append((READ, ref))
    await rights.require(ctx, requirement)
    return await nearest(ctx, ref, subject)


async def nearest(ctx: ReadContext, ref: ResourceRef, subject: Subject | None) -> Grant | None:
    """Checks no right."""
    (target_acls,) = await load_target_acls(ctx.db, [ref])
    grants = [grant for acl in (target_acls.acls(ctx.now) if target_acls else ()) for grant in acl.live_grants(ctx.now)]
    return next((grant for grant in grants if grant.subject == subject), None)
