"""The versions of what decisions know of an account: its name, its address, and whether it is special."""

from datetime import datetime

from sqlalchemy import Table, true, update

from ....access.formats.names import fold_name
from ....access.people import Account
from ...columns import Condition, in_force
from ...core.writer import Editor
from ...tables import ACCOUNT, ACCOUNT_VERSION


def source(at: datetime | None) -> tuple[Table, Condition]:
    """The rows that say how accounts stood at an instant, or stand now. Both tables name these columns alike."""
    return (ACCOUNT_VERSION, in_force(ACCOUNT_VERSION, at)) if at else (ACCOUNT, true())


def _columns(account: Account) -> dict[str, object]:
    return {
        "key": account.key,
        "name": account.name,
        "email": account.email,
        "email_key": account.email and fold_name(account.email),
        "is_admin": account.is_admin,
        "disabled": account.disabled,
    }


async def save(editor: Editor, old: Account | None, new: Account | None) -> None:
    """All the changes of one transaction have one instant, so its last version replaces its earlier ones."""
    if old and new and _columns(old) == _columns(new):
        return
    if old:
        editor.execute(
            update(ACCOUNT_VERSION)
            .where(ACCOUNT_VERSION.c.key == old.key, in_force(ACCOUNT_VERSION))
            .values(until=editor.now)
        )
    if new:
        editor.add(ACCOUNT_VERSION, _columns(new) | {"since": editor.now, "until": None}, replacing=True)
