"""Random operations on any schema, with random variables for them."""

import json
from functools import lru_cache
from typing import NamedTuple

from graphql import (
    GraphQLEnumType,
    GraphQLInputObjectType,
    GraphQLList,
    GraphQLNonNull,
    get_named_type,
    get_nullable_type,
    is_abstract_type,
    is_leaf_type,
    is_required_argument,
    is_required_input_field,
    parse,
    validate,
)

_LEFT_OUT = object()
_ODD = [None, 7, 1.5, True, "", "odd", [], {}, [None], [[]], {"x": 1}]
_SCALARS = {
    "Int": [0, 1, 2, 3, -1],
    "Float": [0.5, 2],
    "Boolean": [True, False],
    "ID": ["a", 4],
    "String": ["a", "b", 'c"'],
    "DateTime": ["2001-01-01T00:00:00Z"],
    "JSON": [{"a": [1, None]}, "text"],
}


@lru_cache(1)
def parsed(text):
    """A document is validated, planned and run in turn, and parsing it takes longer than running it."""
    return parse(text)


class Document(NamedTuple):
    text: str
    variable_sets: list[dict]


class Documents:
    """`known` has values that mean something to the schema, by the name of a type, an argument or an input field."""

    def __init__(self, schema, rng, known=None, depth=4):
        self._schema, self._rng, self._known, self._depth = schema, rng, known or {}, depth

    def valid(self, kind="query"):
        """With three sets of variables."""
        while True:
            self._variables, self._fragments, self._arguments = {}, {}, {}
            body = self._selections(getattr(self._schema, f"{kind}_type"), self._depth)
            declared = ", ".join(f"${name}: {one[0]}{one[1]}" for name, one in self._variables.items())
            fragments = (f"fragment {name} on {on} {text}" for name, (on, _, text) in self._fragments.items())
            text = "\n".join([f"{kind} {declared and f'({declared})'} {body}", *fragments])
            if not validate(self._schema, parsed(text)):
                return Document(text, [self._variable_set() for _ in range(3)])

    def _chance(self, share):
        return self._rng.random() < share

    def _variable_set(self):
        sent = {name: self._sent(*one) for name, one in self._variables.items()}
        if sent and self._chance(0.15):
            name = self._rng.choice([*sent])
            sent[name] = self._spoilt(sent[name])
        return {name: value for name, value in sent.items() if value is not _LEFT_OUT}

    def _sent(self, kind, default, name):
        if not isinstance(kind, GraphQLNonNull) and self._chance(0.25):
            return None if self._chance(0.1 if default else 0.5) else _LEFT_OUT
        return self._value(GraphQLNonNull(get_nullable_type(kind)), name)

    def _spoilt(self, value):
        if isinstance(value, dict) and value and self._chance(0.7):
            key = self._rng.choice([*value])
            rest = {name: part for name, part in value.items() if name != key}
            return rest if (part := self._spoilt(value[key])) is _LEFT_OUT else rest | {key: part}
        return self._rng.choice([*_ODD, _LEFT_OUT])

    def _value(self, kind, name):
        if not isinstance(kind, GraphQLNonNull) and self._chance(0.1):
            return None
        kind = get_nullable_type(kind)
        if isinstance(kind, GraphQLList):
            if self._chance(0.2) and not isinstance(get_nullable_type(kind.of_type), GraphQLList):
                return self._value(kind.of_type, name)
            return [self._value(kind.of_type, name) for _ in range(self._rng.randrange(4))]
        if kind.name in self._known and self._chance(0.9):
            return self._rng.choice(self._known[kind.name])
        if isinstance(kind, GraphQLEnumType):
            return self._rng.choice([*kind.values])
        if not isinstance(kind, GraphQLInputObjectType):
            return self._rng.choice((kind.name == "String" and self._known.get(name)) or _SCALARS[kind.name])
        if kind.is_one_of:
            key = self._rng.choice([*kind.fields])
            return {key: self._value(GraphQLNonNull(kind.fields[key].type), key)}
        share = 1 / max(2, len(kind.fields))
        chosen = [key for key, one in kind.fields.items() if is_required_input_field(one) or self._chance(share)]
        return {key: self._value(kind.fields[key].type, key) for key in chosen}

    def _variable(self, kind, name):
        alike = [key for key, one in self._variables.items() if (str(one[0]), one[2]) == (str(kind), name)]
        if alike and self._chance(0.5):
            return f"${self._rng.choice(alike)}"
        default = ""
        if self._chance(0.3):
            default = f" = {self._literal(self._value(kind, name), kind, name, share=0)}"
            kind = get_nullable_type(kind)
        self._variables[key := f"v{len(self._variables)}"] = (kind, default, name)
        return f"${key}"

    def _literal(self, value, kind, name, share=0.25):
        """`share` of its parts become variables."""
        if self._chance(share):
            return self._variable(kind, name)
        kind = get_nullable_type(kind)
        if isinstance(kind, GraphQLList) and not isinstance(value, list):
            return self._literal(value, kind.of_type, name, share=0)
        if isinstance(value, list):
            inner = kind.of_type if isinstance(kind, GraphQLList) else kind
            return f"[{', '.join(self._literal(one, inner, name, share * (inner is not kind)) for one in value)}]"
        if isinstance(value, dict):
            is_input = isinstance(kind, GraphQLInputObjectType)
            kinds = {key: kind.fields[key].type if is_input else kind for key in value}
            if is_input and kind.is_one_of:
                kinds = {key: GraphQLNonNull(one) for key, one in kinds.items()}
            parts = (f"{key}: {self._literal(one, kinds[key], key, share * is_input)}" for key, one in value.items())
            return f"{{{', '.join(parts)}}}"
        return value if isinstance(kind, GraphQLEnumType) and value else json.dumps(value)

    def _directives(self):
        condition = GraphQLNonNull(self._schema.get_type("Boolean"))
        names = [name for name in self._rng.sample(["skip", "include"], 2) if self._chance(0.1)]
        return "".join(f" @{name}(if: {self._literal(self._chance(0.5), condition, 'if', 0.7)})" for name in names)

    def _selections(self, parent, depth):
        return f"{{ {' '.join(self._selection(parent, depth) for _ in range(self._rng.randint(1, 4)))} }}"

    def _selection(self, parent, depth):
        fields = getattr(parent, "fields", {})
        if depth > 0 and self._chance(0.15 if fields else 0.8):
            return self._fragment(parent, depth - self._chance(0.5))
        nested = depth > 0 and self._chance(0.5)
        names = [name for name, one in fields.items() if is_leaf_type(get_named_type(one.type)) != nested]
        if not names or self._chance(0.07):
            return f"{self._rng.choice(['', 'kind: '])}__typename{self._directives()}"
        name, variant = self._rng.choice(names), self._rng.choice([0, 0, 0, 1])
        if (parent, name, variant) not in self._arguments:  # fields that merge must have the same arguments
            given = [
                f"{key}: {self._literal(self._value(one.type, key), one.type, key)}"
                for key, one in fields[name].args.items()
                if is_required_argument(one) or self._chance(0.5)
            ]
            self._arguments[parent, name, variant] = f"({', '.join(given)})" if given else ""
        field = f"{f'{name}Again: ' * variant}{name}{self._arguments[parent, name, variant]}{self._directives()}"
        return f"{field} {self._selections(get_named_type(fields[name].type), depth - 1)}" if nested else field

    def _fragment(self, parent, depth):
        if is_abstract_type(parent):
            on = self._rng.choice([parent, *self._schema.get_possible_types(parent)])
        else:
            abstract = filter(is_abstract_type, self._schema.type_map.values())
            on = self._rng.choice([parent, parent, *(one for one in abstract if self._schema.is_sub_type(one, parent))])
        if self._chance(0.4):
            condition = "" if on is parent and self._chance(0.5) else f" on {on}"
            return f"...{condition}{self._directives()} {self._selections(on, depth)}"
        made = [name for name, one in self._fragments.items() if one[0] is on and one[1] <= depth]
        if not made or self._chance(0.3):
            text = self._selections(on, depth)
            made = [f"F{len(self._fragments)}"]
            self._fragments[made[0]] = (on, depth, text)
        return f"...{self._rng.choice(made)}{self._directives()}"
