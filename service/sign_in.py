"""From a credential to a caller. A bad credential is always an error, never a guest."""

import hashlib
import hmac
from collections.abc import Collection
from datetime import datetime

from ..access.errors import Unauthenticated
from ..access.names import fold
from ..access.people import SIGN_IN_KINDS, Account, TokenKind
from ..db import accounts, tokens
from ..db.reader import Reader
from .callers import BAD_TOKEN, Caller
from .gateway import Visit
from .throttle import Throttle

ADMIN = "admin"


def digest_of(secret: str) -> str:
    """Tokens are long and random, so a fast hash protects them as well as a slow one would."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


async def _holder(reader: Reader, digest: str, kinds: Collection[TokenKind], now: datetime) -> Caller:
    token = await reader.one(tokens.BY_DIGEST, digest)
    if token is None or token.kind not in kinds or not token.is_live(now):
        raise Unauthenticated(BAD_TOKEN)
    return Caller(await _enabled(reader, token.user_key), token.user_key, token, token.expires_at)


async def _enabled(reader: Reader, key: str) -> Account:
    account = await reader.one(accounts.BY_KEY, key)
    if account is None or account.disabled:
        raise Unauthenticated(BAD_TOKEN)
    return account


async def with_token(visit: Visit, secret: str, kinds: Collection[TokenKind] = SIGN_IN_KINDS) -> None:
    gateway, digest = visit.gateway, digest_of(secret)

    async def administrator(reader: Reader) -> Caller:
        return Caller(await _enabled(reader, ADMIN), ADMIN)

    if TokenKind.API in kinds and hmac.compare_digest(digest, gateway.admin_token_digest or ""):
        await visit.admit(administrator)
    else:
        await visit.admit(lambda reader: _holder(reader, digest, kinds, gateway.clock()))


async def with_password(visit: Visit, name_or_address: str, password: str) -> None:
    account = await verify_password(visit, name_or_address, password)
    caller = Caller(account, account.key, password_hash=account.password_hash)

    async def confirmed(reader: Reader) -> Caller:
        await caller.confirm(reader, visit.gateway.clock())
        return caller

    await visit.admit(confirmed)


async def verify_password(visit: Visit, name_or_address: str, password: str) -> Account:
    """Unknown, disabled and passwordless accounts are refused in the same words and time as a wrong password."""
    passwords = visit.gateway.passwords

    async def find(reader: Reader) -> tuple[Account | None, Throttle]:
        account = await accounts.named(reader, name_or_address)
        throttle = Throttle(
            visit.gateway, "failed sign-ins", account.key if account else fold(name_or_address), visit.address
        )
        await throttle.check(reader)
        return None if account and account.disabled else account, throttle

    account, throttle = await visit.look(find)
    if account and passwords.remembers(account.password_hash, password):
        return account
    async with passwords.turn(throttle.bucket):
        await visit.refresh()
        account, throttle = await visit.look(find)
        if await passwords.verify(account and account.password_hash, password) and account:
            return account
        async with visit.write(anonymous=True) as call:
            await throttle.count(call)
    raise Unauthenticated("The user name or the password is wrong.")
