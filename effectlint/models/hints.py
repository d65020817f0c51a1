"""Turns the annotations of a stub into hints, which may still hold type variables."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache

from effectlint.models.catalogue import canonical_name
from effectlint.models.expressions import dotted_name
from effectlint.models.stubs import Definition, Stub
from effectlint.models.symbols import ANY, ELLIPSIS, NEVER, NONE, Hint, union

SELF = Hint("Self")
# A type that is not understood. Unlike `Any`, nothing provably fits it.
OPAQUE = Hint("Opaque")
OBJECT = Hint("builtins.object")
TUPLE = "builtins.tuple"
TYPE = "builtins.type"

_PLAIN_FORMS = {
    "typing.Any": ANY,
    "typing.Never": NEVER,
    "typing.NoReturn": NEVER,
    "typing.Self": SELF,
    "typing.LiteralString": Hint("builtins.str"),
    "typing.TypeGuard": Hint("builtins.bool"),
    "typing.TypeIs": Hint("builtins.bool"),
    "typing.TypedDict": Hint("builtins.dict", (Hint("builtins.str"), ANY)),
    "_typeshed.MaybeNone": NONE,
}
_WRAPPERS = frozenset(
    f"typing.{name}" for name in ("ClassVar", "Final", "Annotated", "Required", "NotRequired", "ReadOnly")
)
SPECIAL_FORMS = frozenset(
    {name for name in _PLAIN_FORMS if name.startswith("typing.")}
    | _WRAPPERS
    | {f"typing.{name}" for name in ("Union", "Optional", "Literal", "Callable", "Generic", "Protocol")}
    | {f"typing.{name}" for name in ("TypeAlias", "Concatenate", "Unpack", "TypeForm")}
)


@dataclass(frozen=True, eq=False)
class TypeVariable:
    call: ast.Call
    module: Stub

    @property
    def constraints(self) -> tuple[Hint, ...]:
        return tuple(annotation(each, self.module) for each in self.call.args[1:])

    def option(self, name: str) -> Hint | None:
        """Its `bound` or its `default`."""
        return next(
            (annotation(each.value, self.module) for each in self.call.keywords if each.arg == name), None
        )


def variables(hints: Iterable[Hint]) -> Iterator[Hint]:
    for hint in hints:
        if hint.name == "TypeVar":
            yield hint
        yield from variables(hint.args)


def substitute(hint: Hint, values: Mapping[Hint, Hint]) -> Hint:
    if not hint.args:
        return values.get(hint, hint)
    return _rebuilt(hint, (substitute(each, values) for each in hint.args))


def erase(hint: Hint) -> Hint:
    """The hint with what is still unsolved made as precise as its declaration allows."""
    if isinstance(hint.value, TypeVariable):
        return erase(union(hint.value.constraints or (ANY,)))
    if hint in (SELF, OPAQUE):
        return ANY
    return _rebuilt(hint, map(erase, hint.args)) if hint.args else hint


def widen(hint: Hint) -> Hint:
    """The hint with each literal replaced by its class."""
    if hint.name == "Literal":
        if hint.value is None or hint.value is ...:
            return NONE if hint.value is None else Hint("types.EllipsisType")
        return Hint(f"builtins.{type(hint.value).__name__}")
    return _rebuilt(hint, map(widen, hint.args)) if hint.args else hint


def _rebuilt(hint: Hint, args: Iterable[Hint]) -> Hint:
    return union(args) if hint.name == "Union" else Hint(hint.name, tuple(args))


def subscripts(node: ast.expr) -> list[ast.expr]:
    if not isinstance(node, ast.Subscript):
        return []
    return node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]


def head_name(node: ast.expr, module: Stub) -> str | None:
    """The canonical name of `X` in `X` or `X[...]`."""
    found = module.evaluate(node.value if isinstance(node, ast.Subscript) else node)
    return canonical_name(found) if isinstance(found, Definition) else None


def literal(node: ast.expr) -> Hint:
    try:
        value = ast.literal_eval(node)
    except ValueError:
        return OPAQUE
    if isinstance(value, str | bytes | int | float):
        return Hint("Literal", value=value)
    return NONE if value is None else OPAQUE


@cache
def annotation(node: ast.expr | None, module: Stub, owner: Definition | None = None) -> Hint:
    """`owner` is the class in whose body the annotation stands."""
    match node:
        case None:
            return ANY
        case ast.Constant(value=value):
            return NONE if value is None else ELLIPSIS if value is ... else OPAQUE
        case ast.BinOp(left=left, right=right):
            return union((annotation(left, module, owner), annotation(right, module, owner)))
    head = node.value if isinstance(node, ast.Subscript) else node
    found = module.evaluate(head, owner)
    if isinstance(found, Definition) and found.owner and not found.is_class:
        # A member such as `set` or `date` does not hide the type of that name.
        found = module.evaluate(head)
    if not isinstance(found, Definition):
        return OPAQUE
    name, inside = canonical_name(found), subscripts(node)
    if name in _PLAIN_FORMS:
        return _PLAIN_FORMS[name]
    if name == "typing.Literal":
        return union(map(literal, inside))
    args = tuple(annotation(each, module, owner) for each in inside)
    if name in SPECIAL_FORMS:
        return _special_form(name, args)
    if found.is_class:
        return Hint(name, args)
    alias = _alias(found)
    return substitute(alias, dict(zip(dict.fromkeys(variables([alias])), args, strict=False)))


def _special_form(name: str, args: tuple[Hint, ...]) -> Hint:
    if name == "typing.Callable":
        return Hint("Callable", args[-1:])
    if name == "typing.Union":
        return union(args)
    if name == "typing.Optional":
        return union((*args, NONE))
    return args[0] if name in _WRAPPERS and args else OPAQUE


_aliases: dict[Definition, Hint] = {}


def _alias(definition: Definition) -> Hint:
    """What a type alias, a type variable or a `NewType` stands for."""
    if definition not in _aliases:
        _aliases[definition] = OPAQUE  # What a recursive alias sees of itself.
        value = definition.value
        if isinstance(value, ast.Call):
            maker = (dotted_name(value.func) or "").rpartition(".")[2]
            if maker in ("TypeVar", "ParamSpec", "TypeVarTuple"):
                _aliases[definition] = Hint("TypeVar", value=TypeVariable(value, definition.module))
            elif maker == "NewType":
                _aliases[definition] = annotation(value.args[1], definition.module)
        elif value:
            _aliases[definition] = annotation(value, definition.module)
    return _aliases[definition]
