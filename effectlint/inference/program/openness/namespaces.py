"""Replacements through a namespace: `__dict__`, `vars()`, `globals()`, `exec`, or a metaclass's argument."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal

from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.openness.mentions import Site, identifier
from effectlint.inference.program.openness.origins import Instance, Origin, Text, Vague
from effectlint.inference.program.openness.replacements import ANY_NAME, Finder, Replacement
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk

# The keys, what is done to them, and whether code may go in.
_Change = tuple[Sequence[Text], Literal["namespace", "delete", "alias"], bool]
_BUILTINS = ModuleName("builtins", None)
_PASSING_ON = (ir.Call, ir.Keyword, ir.Return, ir.Display)
_READING_METHODS = frozenset({"get", "copy", "items", "keys", "values", "__getitem__", "__contains__"})
_COPYING_METHODS = frozenset({"update", "format_map", "substitute", "safe_substitute"})
_READERS = frozenset(
    {f"builtins.{name}" for name in ("dict", "list", "tuple", "set", "frozenset", "sorted", "iter", "len")}
    | {f"builtins.{name}" for name in ("print", "repr", "str", "bool", "isinstance", "__import__")}
    | {"copy.copy", "copy.deepcopy", "json.dumps", "typing.get_type_hints"}
)


class Namespaces(Finder):
    def find(self) -> Iterator[Replacement]:
        yield from self._namespaces()
        yield from self._metaclasses()

    def _namespaces(self) -> Iterator[Replacement]:
        for site in self._mentions.namespaces():
            match site.expr:
                case ir.Attribute(name="__dict__", value=owner):
                    yield from self._uses(site, site.at(owner))
                case ir.Attribute(name="__defaults__" | "__kwdefaults__", value=function):
                    found = self._origins.of(site.at(function))
                    yield from (self._of_function(one) for one in found if isinstance(one, ir.Function))
                case ir.Attribute(name=name) | ir.Name(name=name) if "builtins" in name:
                    yield from self._uses(site, _BUILTINS)
                case ir.Attribute():
                    yield from self._uses(site, Vague.SOME_MODULE)
        for call, site in self._mentions.calls("getattr"):
            match call.args:
                case [owner, ir.Const(value="__dict__"), *_]:
                    yield from self._uses(site, site.at(owner))
        for call, site in self._mentions.calls("globals", "vars", "locals", "exec"):
            callee, unit = self._mentions.callee(site), self._names.unit_of[site.function]
            module = ModuleName(unit.name, unit.module.top)
            if callee == "builtins.vars" and call.args:
                yield from self._uses(site, site.at(call.args[0]))
            elif callee == "builtins.exec":
                yield Replacement([Vague.UNTRACED, *([] if call.args[1:] else [module])], ANY_NAME)
            elif callee in ("builtins.vars", "builtins.locals") and site.cls is not None:
                yield from (
                    one._replace(how="store") for one in self._uses(site, self._hierarchy.of(site.cls))
                )
            elif callee == "builtins.globals" or (
                callee in ("builtins.vars", "builtins.locals") and site.function.kind == "module"
            ):
                yield from self._uses(site, module)

    def _uses(self, namespace: Site, owner: Site | Origin) -> Iterator[Replacement]:
        for names, how, has_code in self._changes(namespace, set()):
            targets = self._origins.of(owner) if isinstance(owner, Site) else [owner]
            if how == "alias":
                targets = [one for one in targets if isinstance(one, Instance) or one is Vague.UNTRACED]
            elif how == "delete":
                targets = [one for one in targets if not isinstance(one, ClassInfo)]
            elif names is ANY_NAME and not has_code:
                # It only goes where it is not followed, which is mostly to be looked at.
                targets = [one for one in targets if one not in (Vague.SOME_MODULE, _BUILTINS)]
            is_module = any(isinstance(one, ModuleName) for one in targets)
            yield Replacement(
                targets, names, how, has_code or (is_module and how == "namespace" and names is ANY_NAME)
            )

    def _changes(self, namespace: Site, seen: set[ir.Node]) -> Iterator[_Change]:
        """What the code around it does to a dict, also under the name of a local or a parameter."""
        expr, parents = namespace.expr, self._mentions.parents(namespace.function)
        if expr in seen:
            return
        seen.add(expr)
        parent = parents.get(expr)
        if isinstance(parent, _PASSING_ON) and not self._only_reads(namespace, parent):
            yield ANY_NAME, "alias", False
        match parent:
            case ir.Subscript(value=value) if value is expr:
                yield from self._of_item(namespace, parent, parents.get(parent))
            case ir.Attribute(name=method) if method not in _READING_METHODS:
                yield self._of_method(namespace, method, parents.get(parent))
            case ir.Assign(targets=[ir.Name(name=name, scope=ir.Scope.LOCAL)], value=value) if value is expr:
                yield from self._of_local(namespace.function, name, seen)
            case ir.Assign(value=kept) | ir.AugAssign(target=kept) if kept is expr:
                yield ANY_NAME, "namespace", True
            case ir.Call():
                yield from self._of_argument(namespace, parent, seen)
            case ir.Choice() | ir.Logic():
                yield from self._changes(namespace.at(parent), seen)
            case (
                ir.Op(op="pair") | ir.Display() | ir.Keyword() | ir.Return() | ir.Suspend() | ir.Bind() | None
            ):
                yield ANY_NAME, "namespace", False

    def _of_item(self, namespace: Site, item: ir.Subscript, statement: ir.Node | None) -> Iterator[_Change]:
        stored = self._mentions.stored.get(item)
        is_store = stored is not None or getattr(statement, "target", None) is item
        holder = namespace.expr.value if type(namespace.expr) is ir.Attribute else namespace.expr
        if type(statement) is ir.Delete:
            yield self._origins.texts(namespace.at(item.index)), "delete", False
        elif is_store and not self._forwards(namespace, [holder, item.index]):
            has_code = self._is_code(namespace.at(stored) if stored else None)
            yield self._origins.texts(namespace.at(item.index)), "namespace", has_code

    def _of_method(self, namespace: Site, method: str, call: ir.Node | None) -> _Change:
        given = call.args if type(call) is ir.Call else []
        names: Sequence[Text] = ANY_NAME
        if given and method in ("setdefault", "pop", "__setitem__"):
            names = self._origins.texts(namespace.at(given[0]))
        elif given and all(type(one) is ir.Keyword for one in given):
            names = [Text(one.name, None) for one in given if type(one) is ir.Keyword]
        deletes = method in ("pop", "popitem", "clear", "__delitem__")
        return names, "delete" if deletes else "namespace", not deletes

    def _of_local(self, function: ir.Function, name: str, seen: set[ir.Node]) -> Iterator[_Change]:
        if name in function.cells:
            yield ANY_NAME, "namespace", False
        for load in _loads(function, name):
            yield from self._changes(Site(load, function), seen)

    def _only_reads(self, namespace: Site, call: ir.Node) -> bool:
        return type(call) is ir.Call and (
            self._mentions.callee(namespace.at(call)) in _READERS or identifier(call.func) in _COPYING_METHODS
        )

    def _of_argument(self, namespace: Site, call: ir.Call, seen: set[ir.Node]) -> Iterator[_Change]:
        if self._only_reads(namespace, call):
            return
        callee = self._mentions.resolve(namespace.at(call.func))
        dotted = self._names.dotted(callee)
        if dotted == "builtins.eval":
            # An expression can assign too, though it hardly ever does.
            yield ANY_NAME, "delete", False
            return
        position = call.args.index(namespace.expr)
        is_plain = isinstance(callee, ir.Function) and callee.owner is None and not callee.decorators
        params = (
            callee.params[position : position + 1] if is_plain and isinstance(callee, ir.Function) else []
        )
        if isinstance(callee, ir.Function) and params and params[0].kind in ("positional", "either"):
            yield from self._of_local(callee, params[0].name, seen)
        else:
            yield (
                ANY_NAME,
                "namespace",
                isinstance(callee, ir.Function) or dotted.endswith(("builtins.exec", "patch.dict")),
            )

    def _metaclasses(self) -> Iterator[Replacement]:
        """A metaclass may change the namespace before the class is made of it."""
        for cls in self._hierarchy.classes:
            given = cls.node and next(
                (one.value for one in cls.node.args if type(one) is ir.Keyword and one.name == "metaclass"),
                None,
            )
            if given and cls.node and cls.node.parent and cls.metaclass and cls.metaclass.is_opaque:
                origins = self._origins.of(Site(given, cls.node.parent, cls.node.owner))
                if any(one is not Vague.FOREIGN for one in origins):
                    yield Replacement([cls], ANY_NAME)
        for metaclass in self._hierarchy.classes:
            if metaclass.node is None or "builtins.type" not in metaclass.ancestry:
                continue
            if {"__prepare__", "mro"} & metaclass.node.bindings.keys():
                yield Replacement(self._origins.made_by(metaclass), ANY_NAME)
            for binding in metaclass.node.bindings.get("__new__", ()):
                if type(binding) is ir.Define:
                    for names, has_code in self._namespace_changes(binding.function):
                        yield Replacement(self._origins.made_by(metaclass), names, brings_code=has_code)

    def _namespace_changes(self, new: ir.Function) -> Iterator[tuple[Sequence[Text], bool]]:
        name = new.params[3].name if len(new.params) > 3 else ""
        parents = self._mentions.parents(new)
        uses = _loads(new, name)
        passed = [
            one
            for one in uses
            if type(call := parents.get(one)) is ir.Call and identifier(call.func) == "__new__"
        ]
        makers = (parents[one] for one in passed)
        bases = [
            call.args[call.args.index(one) - 1]
            for call, one in zip(makers, passed, strict=True)
            if type(call) is ir.Call
        ]
        has_other_bases = any(
            type(one) is not ir.Name or len(new.bindings.get(one.name, ())) > 1 for one in bases
        )
        if name and (not passed or len(new.bindings[name]) > 1 or has_other_bases):
            yield ANY_NAME, True
        for use in uses:
            changes = () if use in passed else self._changes(Site(use, new), set())
            yield from ((names, has_code) for names, how, has_code in changes if how != "alias")


def _loads(function: ir.Function, name: str) -> list[ir.Name]:
    """The uses of a local in the function's own body."""
    return [one for one in walk(*function.body) if type(one) is ir.Name and one.name == name]
