"""Loading, saving and searching accounts."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, fields, replace
from datetime import datetime

from sqlalchemy import delete, select, true

from ....access.events import ObjectType
from ....access.formats.json_values import Json
from ....access.formats.names import fold_name, trimmed
from ....access.people import Account
from ...columns import ManyKeys, among, name_has
from ...core.prepared import Prepared
from ...core.reader import AnyRow, Loader, Reader
from ...core.search import Search
from ...core.writer import Editor
from ...tables import ACCOUNT, FORMER_SUBJECT, RESOURCE_ACCESS
from . import account_versions, principals

_FIELDS = [field.name for field in fields(Account)]
_ALL = select(*(ACCOUNT.c[name] for name in _FIELDS))


def _decode(row: AnyRow) -> Account:
    return Account(*row[: len(_FIELDS)])


_WITH_KEY = Prepared(_ALL.where(among(ACCOUNT.c.key, ManyKeys("keys"))))


async def _by_key(reader: Reader, keys: list[str]) -> Mapping[str, Account | None]:
    return {account.key: account for account in map(_decode, await reader.rows(_WITH_KEY(keys=keys)))}


async def _key_by_address(reader: Reader, addresses: list[str]) -> Mapping[str, str | None]:
    rows = await reader.rows(select(ACCOUNT.c.email_key, ACCOUNT.c.key).where(among(ACCOUNT.c.email_key, addresses)))
    return {row[0]: row[1] for row in rows}


async def _key_by_oidc(reader: Reader, pairs: list[tuple[str, str]]) -> Mapping[tuple[str, str], str | None]:
    bound = select(ACCOUNT.c.oidc_issuer, ACCOUNT.c.oidc_subject, ACCOUNT.c.key)
    rows = await reader.rows(bound.where(among(ACCOUNT.c.oidc_subject, [subject for _, subject in pairs])))
    return {(issuer, subject): key for issuer, subject, key in rows}


BY_KEY = Loader[str, Account | None]("account", _by_key, None, lambda _: 1200)
KEY_BY_ADDRESS = Loader[str, str | None]("address", _key_by_address, None, lambda _: 100)
KEY_BY_OIDC = Loader[tuple[str, str], str | None]("oidc", _key_by_oidc, None, lambda _: 100)
"""By issuer and subject."""


async def named(reader: Reader, name_or_address: str) -> Account | None:
    key = fold_name(name_or_address)
    if account := await reader.one(BY_KEY, key):
        return account
    owner = await reader.one(KEY_BY_ADDRESS, key) if "@" in key else None
    return await reader.one(BY_KEY, owner) if owner else None


async def spellings(reader: Reader, keys: Collection[str]) -> dict[str, str]:
    table, held = account_versions.source(reader.as_of)
    rows = await reader.rows(select(table.c.key, table.c.name).where(among(table.c.key, keys), held)) if keys else ()
    return {row[0]: row[1] for row in rows}


def search(prefix: str | None = None) -> Search[Account]:
    """By lower-cased name."""
    starts = name_has(ACCOUNT.c.key, trimmed(prefix)) if prefix else true()
    return Search(_ALL.where(starts), (ACCOUNT.c.sort_name, ACCOUNT.c.key), _decode)


async def with_signing_key_starting(reader: Reader, prefix: str) -> list[Account]:
    return await search().where(ACCOUNT.c.signing_key.startswith(prefix)).all(reader)


async def by_principal_ids(reader: Reader, ids: Collection[int]) -> list[Account]:
    return await search().where(among(ACCOUNT.c.principal_id, ids)).all(reader)


async def is_empty(reader: Reader) -> bool:
    return not await reader.rows(select(ACCOUNT.c.key).limit(1))


async def has_other_administrator(reader: Reader, key: str) -> bool:
    others = (ACCOUNT.c.special == true(), ACCOUNT.c.is_admin, ~ACCOUNT.c.disabled, ACCOUNT.c.key != key)
    return bool(await reader.rows(select(ACCOUNT.c.key).where(*others).limit(1)))


def _event_json(account: Account) -> Json:
    return {
        "name": account.name,
        "email": account.email,
        "firstName": account.first_name,
        "lastName": account.last_name,
        "displayName": account.display_name,
        "rStudioUrl": account.rstudio_url,
        "isAdmin": account.is_admin,
        "disabled": account.disabled,
        "acceptedTerms": account.accepted_terms,
        "oidcIssuer": account.oidc_issuer,
    }


def _index(editor: Editor, account: Account, present: bool) -> None:
    editor.put(BY_KEY, account.key, account if present else None)
    disabled, email = present and account.disabled, account.email if present else None
    principals.note_account(editor, account.key, present and account.is_admin, disabled, email)
    if account.email:
        editor.put(KEY_BY_ADDRESS, address := fold_name(account.email), account.key if present else None)
        if address != account.key:
            principals.note_account(editor, address, False, disabled, None)
    if account.oidc_issuer and account.oidc_subject:
        editor.put(KEY_BY_OIDC, (account.oidc_issuer, account.oidc_subject), account.key if present else None)


async def save(editor: Editor, old: Account | None, new: Account) -> None:
    derived = {
        "key": new.key,
        "sort_name": new.name.lower(),
        "email_key": new.email and fold_name(new.email),
        "shown_name_key": fold_name(new.shown_name),
        "sort_shown_name": new.shown_name.lower(),
        "special": new.is_admin or new.disabled,
    }
    editor.add(ACCOUNT, asdict(new) | derived, replacing=True)
    await account_versions.save(editor, old, new)
    if old:
        _index(editor, old, present=False)
    _index(editor, new, present=True)
    before, after = old and _event_json(old), _event_json(new)
    if old and old.password_hash != new.password_hash:
        after["passwordChanged"] = True
    if old and old.signed_out_at != new.signed_out_at and old.oidc_issuer == new.oidc_issuer:
        after["signedOutEverywhere"] = True
    # Encrypting a key that was stored in the clear changes neither whether there is one, nor what it is.
    if old and bool(old.signing_key) != bool(new.signing_key):
        after["signingKeyMade" if new.signing_key else "signingKeyDeleted"] = True
    if before != after:
        editor.record(ObjectType.USER, new.name, before, after)


async def unbind(editor: Editor, account: Account) -> Account:
    row = {"user_key": account.key, "oidc_subject": account.oidc_subject, "unbound_at": editor.now}
    editor.add(FORMER_SUBJECT, row, replacing=True)
    await save(editor, account, unbound := replace(account, oidc_issuer=None))
    return unbound


async def unbound_at(reader: Reader, key: str, oidc_subject: str) -> datetime | None:
    """When the account was last unbound from that subject, if it ever was."""
    theirs = (FORMER_SUBJECT.c.user_key == key, FORMER_SUBJECT.c.oidc_subject == oidc_subject)
    return next((row[0] for row in await reader.rows(select(FORMER_SUBJECT.c.unbound_at).where(*theirs))), None)


async def drop(editor: Editor, account: Account) -> None:
    editor.execute(delete(ACCOUNT).where(ACCOUNT.c.key == account.key))
    editor.execute(delete(FORMER_SUBJECT).where(FORMER_SUBJECT.c.user_key == account.key))
    editor.execute(delete(RESOURCE_ACCESS).where(RESOURCE_ACCESS.c.user_key == account.key))
    await account_versions.save(editor, account, None)
    _index(editor, account, present=False)
    editor.record(ObjectType.USER, account.name, _event_json(account), None)
