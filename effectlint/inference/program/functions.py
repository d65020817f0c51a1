"""What a function's header and outline tell, before its body is interpreted."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

from effectlint.algebra.layers import UserEffect
from effectlint.inference.program.names import Names
from effectlint.ir import nodes as ir

# Decorators whose meaning the interpreter knows, and the wrapper that each puts on a function.
WRAPPERS = {
    "builtins.property": "property",
    "abc.abstractproperty": "property",
    "enum.property": "property",
    "types.DynamicClassAttribute": "property",
    "functools.cached_property": "cached_property",
    "builtins.staticmethod": "static",
    "builtins.classmethod": "class",
    "functools.lru_cache": "cache",
    "functools.cache": "cache",
    "functools.singledispatch": "generic",
    "functools.singledispatchmethod": "generic",
    "contextlib.contextmanager": "manager",
    "contextlib.asynccontextmanager": "manager",
    "abc.abstractmethod": "",
    "typing.final": "",
    "typing.overload": "",
    "typing.override": "",
    "typing.no_type_check": "",
    **{f"effectlint.{module}{name}": "" for module in ("", "contracts.") for name in ("pure", "effects")},
}
ACCESSORS = {"getter": "property", "setter": "setter", "deleter": "deleter"}
# Prefixes of wrappers that carry a name: a decorator that is not known, and a user effect's handler.
UNKNOWN_DECORATOR = "?"
HANDLES = "!"
_NO_WRAPPERS = frozenset[str]()
_IMPLICIT = {"__new__": "static", "__init_subclass__": "class", "__class_getitem__": "class"}


class Functions:
    def __init__(self, names: Names, user_effects: Sequence[UserEffect]) -> None:
        self._names = names
        self.user_effects = {effect.name: effect for effect in user_effects}
        self.performers: dict[str, list[str]] = {}
        self.handlers: dict[str, list[str]] = {}
        for effect in user_effects:
            for table, listed in ((self.performers, effect.performed_by), (self.handlers, effect.handled_by)):
                for name in listed:
                    table.setdefault(names.dotted(names.find(name)) or name, []).append(effect.name)
        self.decorators = cache(self._decorators)
        self.wrappers = cache(self._wrappers)
        self.is_stub = cache(self._is_stub)

    def _decorators(self, function: ir.Function) -> tuple[str, ...]:
        """The dotted name of each decorator, outermost first."""
        scope = function.parent or function
        return tuple(self._names.decorator_name(one, scope, function.owner) for one in function.decorators)

    def wrapper(self, function: ir.Function, index: int) -> str | None:
        """What that decorator does, if that is known without interpreting it."""
        match function.decorators[index]:
            case ir.Attribute(value=ir.Name(name=name), name=accessor) if name == function.name:
                return ACCESSORS.get(accessor)
        return WRAPPERS.get(self.decorators(function)[index])

    def implicit_wrappers(self, function: ir.Function) -> frozenset[str]:
        found = {HANDLES + effect for effect in self.handled_around(function)}
        if function.owner is not None and function.name in _IMPLICIT:
            found.add(_IMPLICIT[function.name])
        return frozenset(found) if found else _NO_WRAPPERS

    def _wrappers(self, function: ir.Function) -> frozenset[str] | None:
        """All its wrappers, or None if a decorator has to be interpreted."""
        if not function.decorators:
            return self.implicit_wrappers(function)
        found = [self.wrapper(function, index) for index in range(len(function.decorators))]
        return None if None in found else self.implicit_wrappers(function).union(filter(None, found))

    def handled_around(self, function: ir.Function) -> list[str]:
        """The user effects whose handlers decorate it."""
        if not self.handlers:
            return []
        return [effect for name in self.decorators(function) for effect in self.handlers.get(name, ())]

    def takes_class(self, function: ir.Function) -> bool:
        return function.name in _IMPLICIT or "builtins.classmethod" in self.decorators(function)

    def is_abstract(self, function: ir.Function) -> bool:
        return any(name.startswith("abc.abstract") for name in self.decorators(function))

    def _is_stub(self, function: ir.Function) -> bool:
        """Its body only stands in for code that is elsewhere."""
        match _without_docstring(function):
            case [ir.Raise(exception=ir.Name(name=name) | ir.Call(func=ir.Name(name=name)))]:
                return name == "NotImplementedError" and function.owner is not None
            case [ir.Eval(value=ir.Const())]:
                return True
            case [] | [ir.Nop(kind="pass")]:
                return self.is_abstract(function) or _in_protocol(function)
        return False


def may_be_stub(function: ir.Function) -> bool:
    """By its body alone."""
    match _without_docstring(function):
        case [] | [ir.Raise() | ir.Nop() | ir.Eval(value=ir.Const())]:
            return True
    return False


def _without_docstring(function: ir.Function) -> list[ir.Stmt]:
    return [one for one in function.body if not _is_docstring(one)]


def _is_docstring(statement: ir.Stmt) -> bool:
    return (
        isinstance(statement, ir.Eval)
        and isinstance(statement.value, ir.Const)
        and isinstance(statement.value.value, str)
    )


def _in_protocol(function: ir.Function) -> bool:
    bases = function.owner.args if function.owner else []
    heads = (base.value if isinstance(base, ir.Subscript) else base for base in bases)
    return any(isinstance(head, ir.Name | ir.Attribute) and head.name == "Protocol" for head in heads)


def encloses(outer: ir.Function, inner: ir.Function | None) -> bool:
    """Whether `inner` is `outer`, or is defined somewhere inside it."""
    while inner is not None and inner is not outer:
        inner = inner.parent
    return inner is not None
