"""graphql-core's executor, with a short cut for the fields that make up most of a long answer."""

from typing import Any

from graphql import Executor, GraphQLObjectType

from ..schema.executable import ATTRIBUTE
from ..schema.root import EXECUTABLE

_NONE = type(None)
# For each type of field, the Python values that are already what the reply must hold.
_AS_THEY_ARE: dict[str, tuple[type, ...]] = {
    "String!": (str,),
    "String": (str, _NONE),
    "Boolean!": (bool,),
    "[String!]!": (list,),
}
_PLAIN_FIELDS = {
    (named, name): (field.extensions[ATTRIBUTE], _AS_THEY_ARE[kind])
    for named in EXECUTABLE.type_map.values()
    if isinstance(named, GraphQLObjectType)
    for name, field in named.fields.items()
    if ATTRIBUTE in field.extensions and (kind := str(field.type)) in _AS_THEY_ARE
}


class QuickExecutor(Executor[Any]):
    def execute_field(
        self, parent_type: GraphQLObjectType, source: Any, field_details_list: Any, path: Any, position_context: Any
    ) -> Any:
        """Anything unusual goes the long way, so errors come out as the specification has them."""
        if plain := _PLAIN_FIELDS.get((parent_type, field_details_list[0].node.name.value)):
            value = getattr(source, plain[0])
            kind: type = value.__class__
            if kind in plain[1] and (kind is not list or all(item.__class__ is str for item in value)):
                return value
        return super().execute_field(parent_type, source, field_details_list, path, position_context)
