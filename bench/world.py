"""A seeded world. A bigger one holds the smaller one whole, so the same questions can be put to both."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tests.reference import model

SEED = 7
PROVIDERS = [f"PROV{number:02}" for number in range(50)]
USERS, GROUPS, MEMBERS, ACLS, COLLECTIONS, GRANULES, RESOURCES = 20_000, 1000, 60, 2000, 50_000, 200_000, 50_000
FAN_OUT = 8
"""Of the resource tree, in which every 25th folder has an ACL."""
FOLDER = {
    "name": "folder",
    "manageAction": "share",
    "parentTypes": ["folder"],
    "actions": [{"name": "view"}, {"name": "edit", "implies": ["view"]}, {"name": "share", "implies": ["edit"]}],
}
Json = dict[str, Any]


def _dice(*purpose: object) -> random.Random:
    return random.Random(repr((SEED, *purpose)))


def _scatter(number: int) -> int:
    return (number * 2654435761 + SEED) % 2**32


def user_name(number: int) -> str:
    return f"user-{_scatter(number):08x}"


def provider(number: int) -> str:
    return PROVIDERS[number % len(PROVIDERS)]


def group_id(number: int) -> str:
    return f"AG{1300000000 + number}-{provider(number)}"


def collection_id(number: int) -> str:
    return f"C{1300000000 + number}-{provider(number)}"


def granule_id(number: int) -> str:
    return f"G{1300000000 + number}-{provider(number // 4)}"


def folder_id(number: int) -> str:
    return f"f-{_scatter(number):08x}"


def title(collection: int) -> str:
    return f"Data set {collection}, level {collection % 4} product"


def access_value(collection: int) -> int:
    return _scatter(collection) // 7 % 100


def _so_far(number: int, per_size: int, wanted: int) -> int:
    """How many `wanted` exist in the smallest world that has item `number` of a kind."""
    return (number // per_size + 1) * wanted


@dataclass(frozen=True)
class CatalogAcl:
    number: int
    groups: list[int]
    bounds: tuple[int, int] | None
    collections: list[int]

    @property
    def grants(self) -> list[tuple[str, list[str]]]:
        """Subjects with their actions. One ACL in forty is open to all who are signed in."""
        named = [(group_id(group), ["read", "order"] if at == 0 else ["read"]) for at, group in enumerate(self.groups)]
        return named + ([("registered", ["read"])] if self.number % 41 == 0 else [])


@dataclass(frozen=True)
class World:
    size: int

    @cached_property
    def members(self) -> list[list[str]]:
        return [
            [user_name(user) for user in _dice("group", group).sample(range(_so_far(group, GROUPS, USERS)), MEMBERS)]
            for group in range(GROUPS * self.size)
        ]

    @cached_property
    def groups_of(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for group, names in enumerate(self.members):
            for name in names:
                found.setdefault(name, []).append(group_id(group))
        return found

    @cached_property
    def acls(self) -> list[CatalogAcl]:
        def acl(number: int) -> CatalogAcl:
            dice, step = _dice("acl", number), len(PROVIDERS)
            groups = dice.sample(range(number % step, _so_far(number, ACLS, GROUPS), step), 2)
            if number // step % 2:
                return CatalogAcl(number, groups, (low := dice.randrange(90), low + dice.randrange(20)), [])
            listed = dice.sample(range(number % step, _so_far(number, ACLS, COLLECTIONS), step), 10)
            return CatalogAcl(number, groups, None, listed)

        return [acl(number) for number in range(ACLS * self.size)]

    def group_records(self) -> Iterator[Json]:
        for number, members in enumerate(self.members):
            named = {"name": f"Team {number}", "description": "A team", "provider_id": provider(number)}
            yield {
                "concept_id": group_id(number),
                "revision_id": 1,
                **named,
                "member_count": MEMBERS,
                "members": members,
            }

    def acl_records(self) -> Iterator[Json]:
        for acl in self.acls:
            picks: Json = {"entry_titles": [title(one) for one in acl.collections]}
            if acl.bounds:
                picks = {"access_value": {"min_value": acl.bounds[0], "max_value": acl.bounds[1]}}
            identity = {
                "name": f"Set {acl.number}",
                "provider_id": provider(acl.number),
                "collection_identifier": picks,
            }
            entries = [
                {"user_type" if subject == "registered" else "group_id": subject, "permissions": actions}
                for subject, actions in acl.grants
            ]
            flags = {"collection_applicable": True, "granule_applicable": True}
            document = {"group_permissions": entries, "catalog_item_identity": identity | flags}
            yield {"concept_id": f"ACL{1300000000 + acl.number}-CMR", "revision_id": 1, "acl": document}

    def collection_records(self) -> Iterator[Json]:
        for number in range(COLLECTIONS * self.size):
            extent = [{"RangeDateTimes": [{"BeginningDateTime": "2010-01-01T00:00:00.000Z"}]}]
            umm = {"EntryTitle": title(number), "ShortName": f"SET_{number}", "Version": "1", "TemporalExtents": extent}
            meta = {"concept-type": "collection", "concept-id": collection_id(number), "revision-id": 1}
            yield {"meta": meta, "umm": umm | {"AccessConstraints": {"Value": access_value(number)}}}

    def granule_records(self) -> Iterator[Json]:
        for number in range(GRANULES * self.size):
            meta = {"concept-type": "granule", "concept-id": granule_id(number), "revision-id": 1}
            umm = {"TemporalExtent": {"SingleDateTime": "2020-05-06T07:08:09.000Z"}}
            yield {"meta": meta | {"collection-concept-id": collection_id(number // 4)}, "umm": umm}

    def accounts(self) -> list[str]:
        """One user in ten has an account. The others are names in groups, as CMR's users are."""
        return [user_name(number) for number in range(0, USERS * self.size, 10)]

    def folders(self) -> Iterator[Json]:
        for number in range(RESOURCES * self.size):
            parent = {"type": "folder", "id": folder_id((number - 1) // FAN_OUT)} if number else None
            yield {"type": "folder", "id": folder_id(number), "parent": parent}

    def folder_groups(self) -> Iterator[tuple[int, int]]:
        """Folders that have an ACL, each with the group that may edit it."""
        for number in range(3, RESOURCES * self.size, 25):
            yield number, _dice("folder", number).randrange(_so_far(number, RESOURCES, GROUPS))

    def reference(self, items: list["Asked"]) -> model.World:
        """The reference model's view of the catalog, with only the items that will be asked about."""
        world = model.World(providers=set(PROVIDERS))
        world.groups = {group_id(number): set(names) for number, names in enumerate(self.members)}
        for acl in self.acls:
            grants = tuple(
                model.Grant(
                    ("audience", "REGISTERED") if subject == "registered" else ("group", subject), tuple(actions)
                )
                for subject, actions in acl.grants
            )
            picks = model.Filter(titles=tuple(map(title, acl.collections)), bounds=acl.bounds)
            world.catalog_acls["catalog", provider(acl.number), acl.number] = model.CatalogAcl(
                grants, True, True, picks
            )
        for item in items:
            owner, parent = provider(item.collection), collection_id(item.collection)
            world.items[item.concept_id] = model.Item(owner, collection=parent)
            world.items[parent] = model.Item(owner, title(item.collection), value=access_value(item.collection))
        return world


@dataclass(frozen=True)
class Asked:
    concept_id: str
    collection: int
    """Its own number, or its parent's."""


@dataclass(frozen=True)
class Question:
    user: str
    items: list[Asked]


def questions(count: int, items_each: int) -> list[Question]:
    """About the smallest world. Each is by someone whom an ACL of the items' provider names, so many are allowed."""
    dice, world = _dice("questions", items_each), World(1)

    def question() -> Question:
        acl = dice.choice(world.acls)
        own = range(acl.number % len(PROVIDERS), COLLECTIONS, len(PROVIDERS))
        numbers = dice.sample(own, items_each)
        if acl.collections and (listed := dice.choice(acl.collections)) not in numbers:
            numbers[0] = listed
        items = [
            Asked(granule_id(4 * number + dice.randrange(4)) if dice.random() < 0.5 else collection_id(number), number)
            for number in numbers
        ]
        return Question(dice.choice(world.members[dice.choice(acl.groups)]), items)

    return [question() for _ in range(count)]
