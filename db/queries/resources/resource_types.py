"""Loading and saving resource types, now and as they were."""

from collections.abc import Awaitable, Mapping
from datetime import datetime

from sqlalchemy import delete, insert, literal, select

from ....access.conditions.definitions import Condition, ExpectedValue, ValueType
from ....access.events import ObjectType
from ....access.formats.json_values import Json, without_nulls
from ....access.resource_types import BUILT_IN_TYPES, Inheritance, ResourceType
from ...columns import Instant, from_json, to_json
from ...core.reader import Loader, Reader
from ...core.writer import Editor
from ...tables import PAST_RESOURCE_TYPE, RESOURCE_TYPE
from ..acls.acl_documents import decode_subject, subject_json

Types = Mapping[str, ResourceType]
_ALL = "all"


def _type_json(defined: ResourceType) -> Json:
    """With the keys of GraphQL's `ResourceTypeInput`, less those that have their default."""
    actions = [
        {
            "name": name,
            "implies": list(implied),
            "allOf": list(defined.all_of.get(name, ())) or None,
            "grantable": False if name in defined.not_grantable else None,
            "usableAsSubject": name in defined.usable_as_subject or None,
        }
        for name, implied in defined.implies.items()
    ]
    inherits = [
        {"parentType": name, "actions": [{"parentAction": one, "gives": list(gives)} for one, gives in rule.items()]}
        for name, rule in defined.inherits.items()
    ]
    conditions = [
        {"name": one.name, "expression": one.expression, "expects": [expected._asdict() for expected in one.expects]}
        for one in defined.conditions.values()
    ]
    fallback = defined.fallback_parent
    return without_nulls(
        {
            "actions": [without_nulls(action) for action in actions],
            "manageAction": defined.manage_action,
            "inheritance": defined.inheritance.value,
            "parentTypes": list(defined.parent_types),
            "inherits": inherits or None,
            "conditions": conditions or None,
            "fallbackParent": fallback and {"type": fallback[0], "id": fallback[1]},
            "administratorsHoldAll": None if defined.administrators_hold_all else False,
            "checkers": [*map(subject_json, defined.checkers)] or None,
            "managers": [*map(subject_json, defined.managers)] or None,
        }
    )


def _decode(name: str, document: Json) -> ResourceType:
    actions, fallback = document["actions"], document.get("fallbackParent")
    return ResourceType(
        name,
        {action["name"]: tuple(action["implies"]) for action in actions},
        document["manageAction"],
        Inheritance(document["inheritance"]),
        tuple(document["parentTypes"]),
        all_of={action["name"]: tuple(action["allOf"]) for action in actions if "allOf" in action},
        not_grantable=frozenset(action["name"] for action in actions if not action.get("grantable", True)),
        usable_as_subject=frozenset(action["name"] for action in actions if action.get("usableAsSubject")),
        inherits={
            rule["parentType"]: {one["parentAction"]: tuple(one["gives"]) for one in rule["actions"]}
            for rule in document.get("inherits", ())
        },
        conditions={one["name"]: _decode_condition(one) for one in document.get("conditions", ())},
        fallback_parent=(fallback["type"], fallback["id"]) if fallback else None,
        administrators_hold_all=document.get("administratorsHoldAll", True),
        checkers=tuple(map(decode_subject, document.get("checkers", ()))),
        managers=tuple(map(decode_subject, document.get("managers", ()))),
    )


def _decode_condition(document: Json) -> Condition:
    expects = tuple(ExpectedValue(one["key"], ValueType(one["type"])) for one in document["expects"])
    return Condition(document["name"], document["expression"], expects)


async def _load(reader: Reader, _: list[str], at: datetime | None = None) -> dict[str, Types]:
    current = select(RESOURCE_TYPE.c.name, RESOURCE_TYPE.c.document)
    if at is None:
        rows = await reader.rows(current)
    else:
        past = PAST_RESOURCE_TYPE.c
        ended = select(past.name, past.document).where(past.since <= at, past.until > at)
        rows = await reader.rows(current.where(RESOURCE_TYPE.c.since <= at).union_all(ended))
    defined = await reader.decoded(lambda row: _decode(row[0], from_json(row[1])), sorted(rows, key=lambda row: row[0]))
    return {_ALL: BUILT_IN_TYPES | {one.name: one for one in defined}}


def _size_of(found: Types) -> int:
    return sum(
        1000
        + 500 * (len(one.actions) + sum(map(len, one.inherits.values())) + len(one.checkers) + len(one.managers))
        + sum(300 + len(condition.expression) for condition in one.conditions.values())
        for one in found.values()
    )


_TYPES = Loader[str, Types]("types", _load, {}, _size_of, _load)


def types(reader: Reader) -> Awaitable[Types]:
    """The built-in ones, and then the others by name."""
    return reader.one(_TYPES, _ALL)


async def save(editor: Editor, new: ResourceType) -> None:
    known = await types(editor)
    before, after = _type_json(known[new.name]) if new.name in known else None, _type_json(new)
    if before != after:
        if before:
            await _archive(editor, new.name)
        editor.add(RESOURCE_TYPE, {"name": new.name, "document": to_json(after), "since": editor.now})
        editor.put(_TYPES, _ALL, {**known, new.name: new})
        editor.record(ObjectType.RESOURCE_TYPE, new.name, before, after)


async def drop(editor: Editor, old: ResourceType) -> None:
    await _archive(editor, old.name)
    editor.put(_TYPES, _ALL, {name: one for name, one in (await types(editor)).items() if name != old.name})
    editor.record(ObjectType.RESOURCE_TYPE, old.name, _type_json(old), None)


async def _archive(editor: Editor, name: str) -> None:
    """A definition from earlier in this same transaction was never visible, so it has no past."""
    row = RESOURCE_TYPE.c
    ended = select(row.name, row.since, literal(editor.now, Instant), row.document)
    editor.execute(
        insert(PAST_RESOURCE_TYPE).from_select(
            ["name", "since", "until", "document"], ended.where(row.name == name, row.since < editor.now)
        )
    )
    editor.execute(delete(RESOURCE_TYPE).where(row.name == name))
