"""How big an operation is, worked out from its text and variables before it runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLNamedType,
    GraphQLObjectType,
    GraphQLSchema,
    GraphQLType,
    InlineFragmentNode,
    OperationDefinitionNode,
    SelectionSetNode,
    get_named_type,
    value_from_ast_untyped,
)

from ..access.errors import Invalid
from ..service.limits import DEFAULT_PAGE, LARGEST_PAGE

_UNPAGED_LIST = 10
"""The size assumed for a list that takes no limit, such as an ACL's grants."""
_SCALAR = 0.1
_DEFAULT_LIMITS = {"GroupMemberList": LARGEST_PAGE}
_LISTS_OF_TARGETS = ("conceptIds", "targetGroupIds", "resources")


def _fragments(document: DocumentNode) -> dict[str, FragmentDefinitionNode]:
    return {one.name.value: one for one in document.definitions if isinstance(one, FragmentDefinitionNode)}


def depth_and_aliases(document: DocumentNode) -> tuple[int, int]:
    """The most of any operation, with fragments counted wherever they are spread. Safe before validation."""
    fragments = _fragments(document)
    measured: dict[str, tuple[int, int] | None] = {}

    def of_fragment(name: str) -> tuple[int, int]:
        if name not in measured:
            measured[name] = None
            measured[name] = of_selections(fragments[name].selection_set) if name in fragments else (0, 0)
        if (found := measured[name]) is None:
            raise Invalid(f"The fragment {name} is spread within itself.")
        return found

    def of_selections(selections: SelectionSetNode | None) -> tuple[int, int]:
        deepest = aliases = 0
        for node in selections.selections if selections else ():
            if isinstance(node, FragmentSpreadNode):
                depth, below = of_fragment(node.name.value)
            else:
                depth, below = of_selections(cast(FieldNode | InlineFragmentNode, node).selection_set)
            if isinstance(node, FieldNode):
                depth, below = depth + 1, below + bool(node.alias)
            deepest, aliases = max(deepest, depth), aliases + below
        return deepest, aliases

    sizes = [
        of_selections(one.selection_set) for one in document.definitions if isinstance(one, OperationDefinitionNode)
    ]
    return max((depth for depth, _ in sizes), default=0), max((aliases for _, aliases in sizes), default=0)


@dataclass(slots=True)
class _Field:
    """A field whose value is an object, or a list of them."""

    node: FieldNode
    type_name: str
    is_list: bool
    selected: "_Selection"


@dataclass(slots=True)
class _Selection:
    scalars: int
    fields: list[_Field]
    fragments: list["_Selection"]


class CostPlan:
    """The cost of a valid operation is the number of objects that it could return, plus a tenth for each scalar."""

    def __init__(self, schema: GraphQLSchema, document: DocumentNode, operation: OperationDefinitionNode) -> None:
        self._schema = schema
        self._definitions = _fragments(document)
        self._planned: dict[str, _Selection] = {}
        self._defaults = {
            one.variable.name.value: value_from_ast_untyped(one.default_value)
            for one in operation.variable_definitions or ()
            if one.default_value
        }
        self._root = self._plan(operation.selection_set, schema.get_root_type(operation.operation))

    def _plan(self, selections: SelectionSetNode, parent: GraphQLNamedType | None) -> _Selection:
        plan = _Selection(0, [], [])
        for node in selections.selections:
            if isinstance(node, FragmentSpreadNode):
                if (name := node.name.value) not in self._planned:
                    fragment = self._definitions[name]
                    on = self._schema.get_type(fragment.type_condition.name.value)
                    self._planned[name] = self._plan(fragment.selection_set, on)
                plan.fragments.append(self._planned[name])
            elif isinstance(node, InlineFragmentNode):
                on = self._schema.get_type(node.type_condition.name.value) if node.type_condition else parent
                plan.fragments.append(self._plan(node.selection_set, on))
            elif isinstance(node, FieldNode) and node.selection_set and isinstance(parent, GraphQLObjectType):
                returned: GraphQLType = cast(Any, self._schema.get_field(parent, node.name.value)).type
                named, is_list = get_named_type(returned), str(returned).startswith("[")
                plan.fields.append(_Field(node, named.name, is_list, self._plan(node.selection_set, named)))
            else:
                plan.scalars += 1
        return plan

    def cost(self, variables: Mapping[str, Any]) -> float:
        values = {**self._defaults, **variables}
        known: dict[tuple[int, int], float] = {}

        def of(selection: _Selection, list_size: int) -> float:
            """`list_size` is what the field above says of the lists directly in this selection."""
            key = (id(selection), list_size)
            if key not in known:
                total = selection.scalars * _SCALAR + sum(of(part, list_size) for part in selection.fragments)
                for field in selection.fields:
                    size = _size(field, values)
                    if field.is_list:
                        total += (list_size if size is None else size) * (1 + of(field.selected, _UNPAGED_LIST))
                    else:
                        total += 1 + of(field.selected, _UNPAGED_LIST if size is None else size)
                known[key] = total
            return known[key]

        return of(self._root, _UNPAGED_LIST)


def _size(field: _Field, variables: dict[str, Any]) -> int | None:
    """The length of the field's list, or of the list in its page. Variables are not yet checked, so trust no type."""
    type_name = field.type_name
    if not (field.node.arguments or type_name.endswith("List")) or type_name == "AclGroupList":
        return None
    given: dict[str, Any] = {
        one.name.value: value_from_ast_untyped(one.value, variables) for one in field.node.arguments or ()
    }
    if isinstance(params := given.get("params"), dict):
        given = cast(dict[str, Any], params)
    if type_name == "Decision":
        return _length(given.get("checks"))
    if type_name == "PermissionList":
        return max(_length(given.get(name)) for name in _LISTS_OF_TARGETS)
    if not type_name.endswith("List") and type_name != "Simulation":
        return None
    if isinstance(limit := given.get("limit"), int | float):
        return int(limit) if 0 <= limit <= LARGEST_PAGE else 0  # out of range: the resolver will refuse it
    return _DEFAULT_LIMITS.get(type_name, DEFAULT_PAGE)


def _length(value: object) -> int:
    return len(cast(list[object], value)) if isinstance(value, list) else 1
