"""Creating, changing and deleting accounts."""

from dataclasses import replace

from ...access.errors import Invalid, NotFound, Stale
from ...access.formats.names import fold_name, quoted, required_name_key
from ...access.people import Account, TokenKind
from ...access.subjects import Subject
from ...db.queries.accounts import accounts, principals
from ...db.queries.groups import groups
from ...db.queries.resources import resources
from ..acls import acl_records
from ..authentication import tokens
from ..authentication.sign_in import ADMIN
from ..context import ReadContext, WriteContext
from ..session import RequestSession
from ..unset import Unset
from .account_records import AccountFields, add, changed

_OWN_TO_CHANGE = {"first_name", "last_name", "display_name", "rstudio_url"}


async def with_password(session: RequestSession, values: AccountFields, password: str | Unset | None) -> AccountFields:
    """Hashes before the write takes its lock, and only for a caller who may set passwords."""
    if not isinstance(password, str):
        return replace(values, password_hash=password)

    async def require_admin(ctx: ReadContext) -> None:
        ctx.require_admin()

    await session.read(require_admin)
    return replace(values, password_hash=await session.gateway.passwords.hash(password))


async def create(ctx: WriteContext, name: str, values: AccountFields) -> Account:
    ctx.require_admin()
    return await add(ctx, name, values)


async def existing(ctx: WriteContext, name: str) -> Account:
    if (account := await ctx.db.one(accounts.BY_KEY, required_name_key(name))) is None:
        raise NotFound(f"There is no account named {quoted(name)}.")
    return account


async def _keep_an_administrator(ctx: WriteContext, old: Account, new: Account | None) -> None:
    stays = new is not None and new.is_admin and not new.disabled
    if old.is_admin and not old.disabled and not stays and not await accounts.has_other_administrator(ctx.db, old.key):
        raise Invalid(f"{quoted(old.name)} is the last enabled administrator; make another one first.")


async def update(ctx: WriteContext, name: str, values: AccountFields) -> Account:
    set_values = values.set_values()
    if fold_name(name) != ctx.caller.key or not set_values.keys() <= _OWN_TO_CHANGE:
        ctx.require_admin()
    old = await existing(ctx, name)
    new = await changed(ctx, old, values)
    await _keep_an_administrator(ctx, old, new)
    if set_values.keys() & {"email", *_OWN_TO_CHANGE} or not set_values:
        new = replace(new, profile_revision=old.profile_revision + 1)
    await accounts.save(ctx.db, old, new)
    if new.password_hash != old.password_hash:
        await tokens.after_password_change(ctx, new.key)
    elif new.email != old.email:
        await tokens.end_all(ctx, new.key, [TokenKind.PASSWORD])
    return new


async def unbind(ctx: WriteContext, name: str) -> Account:
    """The store remembers each former subject, so that the JWTs which it still holds cannot bind the account again."""
    ctx.require_admin()
    old = await existing(ctx, name)
    if old.oidc_issuer is None:
        return old
    await tokens.end_those_from_jwts(ctx, old.key)
    return await accounts.unbind(ctx.db, old)


async def delete(ctx: WriteContext, name: str) -> None:
    """Nothing is left for a later account of the same name to inherit."""
    ctx.require_admin()
    account = await existing(ctx, name)
    await _keep_an_administrator(ctx, account, None)
    await tokens.end_all(ctx, account.key, list(TokenKind))
    listed_in = sorted(await ctx.db.one(principals.DIRECT_GROUPS, account.key))
    for group in (await ctx.db.many(groups.BY_ID, listed_in)).values():
        if group:
            await groups.save(ctx.db, group, replace(group, revision=group.revision + 1), remove=[account.name])
    await acl_records.remove_subject_everywhere(ctx, Subject.user(account.name))
    owned = await resources.owned_by(ctx.db, account.key)
    for resource, *ancestors in (await resources.lineages(ctx.db, [one.ref for one in owned])).values():
        await resources.save(ctx.db, resource, replace(resource, owner=None), ancestors)
    await accounts.drop(ctx.db, account)


async def ensure_administrator(ctx: WriteContext) -> None:
    """At the first start."""
    if await accounts.is_empty(ctx.db):
        await add(ctx, ADMIN, AccountFields(is_admin=True, accepted_terms=True))


async def first_admin_token(ctx: WriteContext) -> str | None:
    """A token of `admin`, once in the life of a store."""
    account = await ctx.db.one(accounts.BY_KEY, ADMIN)
    if ctx.db.head["admin_token_shown"] or account is None or account.disabled:
        return None
    ctx.db.head["admin_token_shown"] = True
    return (await tokens.issue(ctx, account, TokenKind.API, "first start", None)).secret


async def update_profile(ctx: WriteContext, account: Account, values: AccountFields, if_revision: str) -> Account:
    updated = await update(ctx, account.name, values)
    if if_revision != str(account.profile_revision):
        raise Stale(f"The profile has changed: its etag is {account.profile_revision}, not {quoted(if_revision)}.")
    return updated
