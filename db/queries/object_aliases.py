"""All that a word can name, by the rules of each API."""

from sqlalchemy import select, union

from ...access.events import ObjectType
from ...access.formats.names import fold, fold_name
from ...access.targets import ResourceRef, rule_key
from ..columns import key_text
from ..core.reader import Reader
from ..core.writer import object_key
from ..tables import ACL, GROUP
from . import catalog
from .accounts import accounts
from .events import ObjectAliases
from .groups import group_links
from .resources import resource_types, resources


async def of(reader: Reader, word: str) -> ObjectAliases:
    """Another spelling of an id finds an object that is gone too. An alias, an address or a group's name does not."""
    users = [word, *([account.name] if (account := await accounts.named(reader, word)) else [])]
    refs = [ResourceRef(type_name, word) for type_name in await resource_types.types(reader)]
    refs += [
        one.ref for one in (await reader.many(resources.BY_ACL_KEY, [ref.acl_key for ref in refs])).values() if one
    ]
    keys = [object_key(ObjectType.USER, name) for name in users]
    keys += [object_key(ObjectType.RESOURCE, ref.id, ref.type) for ref in refs]
    named = union(
        select(GROUP.c.id).where(GROUP.c.name_key == fold_name(word)),
        select(GROUP.c.id).where(GROUP.c.legacy_guid_key == fold(word)),
        select(ACL.c.id).where(ACL.c.legacy_guid_key == fold(word)),
        select(ACL.c.id).where(ACL.c.key == key_text(rule_key(word))),
    )
    providers = [one for one in await catalog.providers(reader) if fold(one) == fold(word)]
    return ObjectAliases(
        [*providers, *await group_links.resolved(reader, [word]), *(row[0] for row in await reader.rows(named))],
        {key for key in keys if key},
    )
