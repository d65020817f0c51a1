"""What a rewrite must keep of each `def`, class and module: its nature, and what its names refer to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from effectlint.ir import nodes as ir
from effectlint.ir.walk import children
from effectlint.rewrite.outline import string_value

MODULE = "the module"
UNBOUND = "the built-ins"
CLASS = "a class body"


@dataclass(slots=True)
class Profile:
    """Lambdas and generator expressions count towards the scope around them, since fixes move them."""

    name: str
    kind: str
    # The outermost `def` around it, or itself.
    family: str
    docstring: str | None
    # For each name, the scopes in which its uses find it.
    homes: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    # The lambdas that yield or not, and the generator expressions that are asynchronous or not.
    anonymous: list[str] = field(default_factory=list)


def profiles(module: ir.Module) -> Iterator[Profile]:
    pending: list[tuple[ir.Function | ir.Class, ir.Function]] = [(module.top, module.top)]
    while pending:
        scope, function = pending.pop()
        kind = _kind(scope) if isinstance(scope, ir.Function) else "class"
        docstring = string_value(scope.body[0]) if scope.body else None
        profile = Profile(scope.qualname, kind, _family(function), docstring)
        if isinstance(scope, ir.Function):
            for param in scope.params:
                profile.homes[param.name].add(scope.qualname)
        inner = _fill(profile, module, scope.body, function)
        pending += sorted(inner, key=lambda entry: -entry[0].start)
        yield profile


def _kind(function: ir.Function) -> str:
    kind = {"def": "function", "generator": "generator expression"}.get(function.kind, function.kind)
    yields = function.is_generator and function.kind != "generator"
    return "async " * function.is_async + "generator " * yields + kind


def _family(function: ir.Function) -> str:
    while function.parent is not None and function.parent.parent is not None:
        function = function.parent
    return function.qualname


def _fill(
    profile: Profile, module: ir.Module, body: list[ir.Stmt], function: ir.Function
) -> list[tuple[ir.Function | ir.Class, ir.Function]]:
    """Records the names in a body, and returns the scopes defined in it."""
    inner: list[tuple[ir.Function | ir.Class, ir.Function]] = []
    stack: list[tuple[ir.Node, ir.Function]] = [(statement, function) for statement in body]
    while stack:
        node, running = stack.pop()
        below = children(node)
        if isinstance(node, ir.Name):
            if home := _home(node, running, module):
                profile.homes[node.name].add(home)
        elif isinstance(node, ir.Define):
            inner.append((node.function, node.function))
        elif isinstance(node, ir.DefineClass):
            inner.append((node.cls, running))
            below = [*node.cls.decorators, *node.cls.args, node.target]
        elif isinstance(node, ir.Lambda | ir.Generator):
            profile.anonymous.append(_kind(node.function))
            stack += [(statement, node.function) for statement in node.function.body]
        stack += [(child, running) for child in below]
    return inner


def _home(name: ir.Name, running: ir.Function, module: ir.Module) -> str | None:
    """None for type parameters and for the variables of lambdas and comprehensions."""
    if name.scope is ir.Scope.TYPE or "@" in name.name:
        return None
    if name.scope is ir.Scope.GLOBAL:
        return MODULE if name.name in module.top.bindings else UNBOUND
    if name.scope is ir.Scope.CLASS:
        return CLASS
    owner = running.free.get(name.name, running) if name.scope is ir.Scope.FREE else running
    return owner.qualname if owner.kind == "def" else None
