"""Resource types. The built-in ones are data for the same evaluator as those that users define."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from .actions import CREATE, DELETE, READ, UPDATE
from .conditions.definitions import Condition
from .formats.names import fold
from .subjects import Audience, Subject

_PREFIXED_UUID = re.compile(r"g-[0-9a-fA-F-]{36,}")
_SYN_ID = re.compile(r"syn[0-9]+", re.IGNORECASE | re.ASCII)


class Inheritance(StrEnum):
    CUMULATIVE = "CUMULATIVE"
    NEAREST = "NEAREST"
    PER_SUBJECT = "PER_SUBJECT"


class Role(StrEnum):
    """What an account or a group may do with all the resources of a type. A manager is a checker too."""

    CHECKER = "checker"
    MANAGER = "manager"


InheritanceRule = Mapping[str, tuple[str, ...]]
"""What each action on a parent gives on its child."""


@dataclass(frozen=True, slots=True)
class ResourceType:
    name: str
    implies: Mapping[str, tuple[str, ...]]
    """Every action, in order, with those that it implies directly."""
    manage_action: str
    inheritance: Inheritance = Inheritance.CUMULATIVE
    parent_types: tuple[str, ...] = ()
    built_in: bool = False
    audiences: tuple[Audience, ...] = tuple(Audience)
    acl_read_actions: tuple[str, ...] = ()
    """Any of these lets its holder read the ACL. Left out: the manage action."""
    all_of: Mapping[str, tuple[str, ...]] = field(default_factory=dict[str, tuple[str, ...]])
    """The actions that are held only with all of some others."""
    not_grantable: frozenset[str] = frozenset()
    usable_as_subject: frozenset[str] = field(default=frozenset(), compare=False)
    inherits: Mapping[str, InheritanceRule] = field(default_factory=dict[str, InheritanceRule])
    """By parent type."""
    conditions: Mapping[str, Condition] = field(default_factory=dict[str, Condition])
    fallback_parent: tuple[str, str] | None = None
    """A type and an id."""
    administrators_hold_all: bool = True
    checkers: tuple[Subject, ...] = field(default=(), compare=False)
    managers: tuple[Subject, ...] = field(default=(), compare=False)
    """Like `usable_as_subject`, the roles decide no check, so two types are equal whatever they are."""
    actions: tuple[str, ...] = field(init=False, compare=False)
    grantable: tuple[str, ...] = field(init=False, compare=False)
    implied_actions: Mapping[str, frozenset[str]] = field(init=False, compare=False)
    """Every action with itself and all that it implies, transitively."""
    received: Mapping[str, Mapping[str, frozenset[str]]] = field(init=False, compare=False)
    """`inherits`, with all that is implied."""
    role_keys: Mapping[Role, frozenset[str]] = field(init=False, compare=False)
    """The subject keys that have each role."""

    def __post_init__(self) -> None:
        implied = {action: self._closure(action) for action in self.implies}
        managers = frozenset(one.key for one in self.managers)
        for name, value in {
            "acl_read_actions": self.acl_read_actions or (self.manage_action,),
            "actions": tuple(self.implies),
            "grantable": tuple(one for one in self.implies if one not in self.not_grantable and one not in self.all_of),
            "implied_actions": implied,
            "received": {
                parent_type: {
                    action: frozenset[str]().union(*(implied.get(one, ()) for one in gives))
                    for action, gives in rule.items()
                }
                for parent_type, rule in self.inherits.items()
            },
            "role_keys": {Role.MANAGER: managers, Role.CHECKER: managers.union(one.key for one in self.checkers)},
        }.items():
            object.__setattr__(self, name, value)

    def actions_giving(self, wanted: Collection[str]) -> frozenset[str]:
        """Those whose allow includes one of `wanted`."""
        return frozenset(action for action, given in self.implied_actions.items() if not given.isdisjoint(wanted))

    def _closure(self, action: str) -> frozenset[str]:
        reached, pending = {action}, [action]
        while pending:
            new = set(self.implies.get(pending.pop(), ())) - reached
            reached |= new
            pending += new
        return frozenset(reached)


def _independent(*actions: str) -> dict[str, tuple[str, ...]]:
    return dict.fromkeys(actions, ())


def _hdf_type(name: str, *parent_types: str) -> ResourceType:
    return ResourceType(
        name,
        _independent(CREATE, READ, UPDATE, DELETE, READ_ACL, UPDATE_ACL),
        UPDATE_ACL,
        Inheritance.PER_SUBJECT,
        parent_types,
        built_in=True,
        audiences=(Audience.EVERYONE,),
        acl_read_actions=(READ_ACL,),
    )


CHANGE_PERMISSIONS, READ_ACL, UPDATE_ACL, ADMINISTRATION = (
    "change_permissions",
    "read_acl",
    "update_acl",
    "administration",
)

ENTITY = ResourceType(
    "ENTITY",
    _independent(CREATE, READ, UPDATE, DELETE, "download", CHANGE_PERMISSIONS),
    CHANGE_PERMISSIONS,
    Inheritance.NEAREST,
    ("ENTITY",),
    built_in=True,
    audiences=(Audience.REGISTERED, Audience.EVERYONE),
    acl_read_actions=(READ, CHANGE_PERMISSIONS),
)
HDF_DOMAIN = _hdf_type("HDF_DOMAIN")
HDF_GROUP = _hdf_type("HDF_GROUP", HDF_DOMAIN.name)
HDF_DATASET = _hdf_type("HDF_DATASET", HDF_DOMAIN.name)
HDF_DATATYPE = _hdf_type("HDF_DATATYPE", HDF_DOMAIN.name)
HDF_OBJECTS = frozenset({HDF_GROUP.name, HDF_DATASET.name, HDF_DATATYPE.name})
HDF_TYPES = HDF_OBJECTS | {HDF_DOMAIN.name}
KYLIN_PROJECT = ResourceType(
    "KYLIN_PROJECT",
    {READ: (), "operation": (READ,), "management": ("operation",), ADMINISTRATION: ("management",)},
    ADMINISTRATION,
    built_in=True,
    audiences=(),
    acl_read_actions=(READ,),
)
CSPACE_RESOURCE = ResourceType(
    "CSPACE_RESOURCE", _independent(CREATE, READ, UPDATE, DELETE, "search"), UPDATE, built_in=True, audiences=()
)
BUILT_IN_TYPES = {
    one.name: one for one in (ENTITY, HDF_DOMAIN, HDF_GROUP, HDF_DATASET, HDF_DATATYPE, KYLIN_PROJECT, CSPACE_RESOURCE)
}


def normal_id(type_name: str, resource_id: str) -> str:
    """The one form shared by all spellings of an id or alias that the type's API treats as the same."""
    if type_name not in BUILT_IN_TYPES:
        return resource_id
    if type_name == ENTITY.name:
        return resource_id[3:] if _SYN_ID.fullmatch(resource_id) else resource_id
    if type_name == HDF_DOMAIN.name:
        return _domain_path(resource_id[2:] if _PREFIXED_UUID.fullmatch(resource_id) else resource_id)
    if type_name in HDF_OBJECTS:
        return without_hdf_prefix(resource_id)
    return fold(resource_id) if type_name in (KYLIN_PROJECT.name, CSPACE_RESOURCE.name) else resource_id


def without_hdf_prefix(object_id: str) -> str:
    return object_id[2:] if object_id[:2] in ("g-", "d-", "t-") else object_id


def _domain_path(name: str) -> str:
    """`tall.test.hdfgroup.org` and `hdf5://org/hdfgroup/test/tall/` are both `/org/hdfgroup/test/tall`."""
    name = ("/" + name.removeprefix("hdf5://") if name.startswith("hdf5://") else name).rstrip("/")
    return name if "/" in name else "/" + "/".join(reversed(name.split(".")))
