"""Traces an expression back to the classes, instances, modules and strings that it may be.

It runs before the inference, for the few expressions that decide whether a lookup is closed. The search goes
backwards through variables, parameters and results, and carries the steps that are still to be applied:

    def watch(cls): setattr(cls, ...)      cls  <-  the argument `KINDS["job"]`
    KINDS = {"job": Job}                        <-  `KINDS`, then an item
    watch(KINDS["job"])                         <-  the class Job, or UNTRACED, as the dict may have changed

Where it cannot go on, the answer has `UNTRACED`. It never leaves a possibility out in silence, except for
the arguments of callers outside the project.
"""

from __future__ import annotations

import re
from functools import cached_property
from typing import TypeAlias

from effectlint.inference.program.annotations import Annotations
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.functions import Functions
from effectlint.inference.program.hierarchy import Hierarchy
from effectlint.inference.program.names import Definition, Variable
from effectlint.inference.program.openness.callers import Callers
from effectlint.inference.program.openness.mentions import Mentions, Site, identifier
from effectlint.inference.program.openness.origins import Instance, Origin, Text, Vague
from effectlint.inference.program.stores import StoreIndex, receiver_name
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements
from effectlint.models.symbols import Symbol

# A search gives up after this many expressions, or with this many steps still to apply.
_MOST_VISITS = 80
_MOST_STEPS = 6
_MOST_TEXTS = 16
# For a site of which only the scope matters.
_NOWHERE = ir.Const(0, 0, None)
_FIELD = re.compile(r"%[^a-zA-Z%]*[a-zA-Z]|%\(\w+\)\w|\{[^}]*\}")


# An attribute's name, or one of these.
ITEM, CALL, ANY_MEMBER = "[]", "()", "*"
Steps: TypeAlias = tuple[str, ...]

# Each gives its argument at that position, a copy of it, or its items in another container.
_PASSING_ON = {
    **{f"builtins.{name}": 0 for name in ("list", "tuple", "set", "frozenset", "sorted", "reversed", "iter")},
    "copy.copy": 0,
    "copy.deepcopy": 0,
    "dataclasses.replace": 0,
    "typing.cast": 1,
}
_FINDING_MODULES = frozenset(
    {
        "sys.modules",
        "importlib.import_module",
        "builtins.__import__",
        "inspect.getmodule",
        "pkgutil.resolve_name",
    }
)
_GIVING_ITEMS = frozenset({"get", "pop", "popitem", "setdefault", "items", "keys", "values", "copy"})
_RELATIVES = frozenset({"__base__", "__bases__", "__mro__", "mro", "__subclasses__"})


class Origins:
    def __init__(
        self, hierarchy: Hierarchy, mentions: Mentions, stores: StoreIndex, functions: Functions
    ) -> None:
        self.hierarchy, self.mentions, self.stores, self.functions = hierarchy, mentions, stores, functions
        self.names, self.callers = hierarchy.names, Callers(hierarchy, mentions, functions)
        # The types that it makes lack the doubts that are yet to be found, so they are not the program's.
        self.annotations = Annotations(hierarchy)

    def of(self, site: Site, *steps: str) -> list[Origin]:
        search = _Search(self)
        search.expression(site, steps)
        return list(search.found)

    def texts(self, site: Site) -> list[Text]:
        """What is neither a string nor other data may be any string."""
        found = [one for one in self.of(site) if one is not Vague.DATA]
        texts = [one for one in found if isinstance(one, Text)]
        return texts if len(texts) == len(found) else [Text()]

    def imported_otherwise(self, dotted: str) -> Definition | None:
        """What an unresolved name may be in the project, if a folder inside it is put on the import path."""
        parts = dotted.split(".")
        for length in range(len(parts), 0, -1):
            if prefix := self._prefixes.get(".".join(parts[:length])):
                found = self.names.find(f"{prefix}.{dotted}")
                if found is not None and not isinstance(found, str):
                    return found
        return None

    @cached_property
    def _prefixes(self) -> dict[str, str]:
        modules = (unit.name.split(".") for one, unit in self.names.unit_of.items() if one.kind == "module")
        return {
            ".".join(parts[cut:]): ".".join(parts[:cut]) for parts in modules for cut in range(1, len(parts))
        }

    def made_by(self, metaclass: ClassInfo) -> list[ClassInfo]:
        return [one for one in self.hierarchy.classes if one.metaclass and metaclass in one.metaclass.mro]


class _Search:
    def __init__(self, origins: Origins) -> None:
        self._origins, self._names = origins, origins.names
        self._hierarchy, self._mentions = origins.hierarchy, origins.mentions
        self._seen: set[tuple[object, Steps]] = set()
        self._visits = 0
        self.found: dict[Origin, None] = {}

    def _give_up(self) -> None:
        self.found[Vague.UNTRACED] = None

    def _is_new(self, subject: object, steps: Steps) -> bool:
        if (subject, steps) in self._seen:
            return False
        if self._visits >= _MOST_VISITS or len(steps) > _MOST_STEPS:
            self._give_up()
            return False
        self._seen.add((subject, steps))
        self._visits += 1
        return True

    def expression(self, site: Site, steps: Steps) -> None:
        if not self._is_new(site.expr, steps):
            return
        match site.expr:
            case ir.Name() as name:
                self._name(site, name, steps)
            case ir.Attribute(value=value, name=name):
                self.expression(site.at(value), (name, *steps))
            case ir.Subscript(value=value, index=index):
                if self._names.dotted(self._mentions.resolve(site.at(value))) == "sys.modules":
                    self._modules(site.at(index), steps)
                else:
                    self.expression(site.at(value), (ITEM, *steps))
            case ir.Call() as call:
                self._call(site, call, steps)
            case ir.Choice(then=one, otherwise=other):
                self._each(site, [one, other], steps)
            case ir.Logic(operands=operands):
                self._each(site, operands, steps)
            case ir.Bind(value=value) | ir.Suspend(kind="await", value=ir.Expr() as value):
                self.expression(site.at(value), steps)
            case ir.Starred(value=value):
                self.expression(site.at(value), (ITEM, *steps))
            case ir.Lambda(function=function):
                self._reach(function, steps)
            case ir.Display(items=items):
                self._container(site, items, steps)
            case ir.Comprehension(element=element):
                self._container(site, [element], steps)
            case ir.Const(value=value):
                self._reach(Text(value, None) if isinstance(value, str) else Vague.DATA, steps)
            case ir.Op(op="pair", operands=operands):
                self._each(site, operands, steps)
            case ir.Op(op="fstring" | "+", operands=parts) if steps[:1] != (ITEM,):
                self._joined(site, parts, steps)
            case ir.Op(op="format", operands=[value]):
                self.expression(site.at(value), steps)
            case ir.Op(op="%", operands=[ir.Const(value=str(template)), _]):
                self._reach(_filled_in(template), steps)
            case ir.Op(op="+" | "|", operands=operands) if steps[:1] == (ITEM,):
                self._each(site, operands, steps)
            case ir.Op(op="not") | ir.Compare():
                self._reach(Vague.DATA, steps)
            case _:
                self._give_up()

    def _each(self, site: Site, options: list[ir.Expr], steps: Steps) -> None:
        for option in options:
            self.expression(site.at(option), steps)

    def _joined(self, site: Site, parts: list[ir.Expr], steps: Steps) -> None:
        """A string that is put together. A sum of anything else is not traced."""
        texts = [Text("", None)]
        for part in parts:
            options = self._texts(site.at(part))
            options = options if len(options) * len(texts) <= _MOST_TEXTS else [Text()]
            texts = [one.before(other) for one in texts for other in options]
        if texts == [Text()] and type(site.expr) is ir.Op and site.expr.op == "+":
            self._give_up()
        for text in texts:
            self._reach(text, steps)

    def _container(self, site: Site, items: list[ir.Expr], steps: Steps) -> None:
        if not steps:
            self._reach(Vague.DATA, steps)
            return
        # Any method may give an item or several, and what a variable holds may have been added to.
        self._each(site, items, steps[1:] if steps[0] == ITEM else _past_containers(steps))
        is_tuple = type(site.expr) is ir.Display and site.expr.kind == "tuple"
        holder = self._mentions.parents(site.function).get(site.expr)
        if steps[0] != ITEM or not (is_tuple or isinstance(holder, ir.For | ir.Clause | ir.Subscript)):
            self._give_up()

    def _name(self, site: Site, name: ir.Name, steps: Steps) -> None:
        unit, cls = self._names.unit_of[site.function], site.cls
        if name.scope is ir.Scope.CLASS and cls is not None and name.name in cls.bindings:
            self._bindings(cls.bindings[name.name], name.name, site, steps)
        elif name.scope in (ir.Scope.GLOBAL, ir.Scope.CLASS):
            found = self._names.global_name(unit, name.name)
            self._definition(Text(unit.name, None) if name.name == "__name__" else found, steps)
        else:
            owner: ir.Function | None = site.function
            while owner is not None and name.name not in owner.bindings:
                owner = owner.parent
            if owner is None or name.name in owner.rebound_cells:
                self._give_up()
            if owner is not None:
                self._bindings(owner.bindings[name.name], name.name, Site(name, owner), steps)

    def _definition(self, found: Definition | Text, steps: Steps) -> None:
        if isinstance(found, Variable):
            if not self._is_new(found, steps):
                return
            top, stores = found.unit.module.top, self._origins.stores
            self._bindings(found.bindings, found.name, Site(_NOWHERE, top), steps)
            for function in stores.rebinders.get((found.unit, found.name), ()):
                self._give_up()
                for one in statements(function.body):
                    if type(one) is ir.Assign:
                        self._bindings([one], found.name, Site(_NOWHERE, function), steps)
            self._from_elsewhere(found, steps)
            if _past_containers(steps) != steps:
                for added in self._mentions.added_to(found):
                    self.expression(added, _past_containers(steps))
        elif isinstance(found, ir.Class):
            self._reach(self._hierarchy.of(found), steps)
            self._in_place_of(found, steps)
        elif found in ("__main__", ModuleName("__main__", None)):
            self._reach(Vague.SOME_MODULE, steps)
        elif isinstance(found, str) and (own := self._origins.imported_otherwise(found)):
            self._definition(own, steps)
        elif steps and not isinstance(found, Text) and self._names.dotted(found) in _FINDING_MODULES:
            self._reach(Vague.SOME_MODULE, steps[1:] if steps[0] == CALL else _past_containers(steps))
        elif isinstance(found, Symbol) and found.kind == "class":
            self._reach(self._hierarchy.named(found.name), steps)
        else:
            self._reach(Vague.FOREIGN if isinstance(found, Symbol | str) else found, steps)

    def _from_elsewhere(self, variable: Variable, steps: Steps) -> None:
        """What a star import, or a store from another file, may put into a global."""
        unit, name = variable
        for module in self._names.star_imports(unit).values():
            if starred := self._names.starred(module, name, unit):
                self._definition(starred, steps)
        for function in self._origins.stores.foreign.get(name, ()):
            for target in (one for one in function.attribute_stores if one.name == name):
                holder = self._mentions.resolve(Site(target.value, function))
                if holder == ModuleName(unit.name, unit.module.top):
                    value = self._mentions.stored.get(target)
                    if value is None:
                        self._give_up()
                    else:
                        self.expression(Site(value, function), steps)

    def _in_place_of(self, decorated: ir.Function | ir.Class, steps: Steps) -> None:
        """What the project's decorators give, other than what they were given."""
        for decorator in decorated.decorators if decorated.parent and self._is_new(decorated, steps) else ():
            assert decorated.parent is not None
            named = decorator.func if type(decorator) is ir.Call else decorator
            maker = self._mentions.resolve(Site(named, decorated.parent, decorated.owner))
            if not isinstance(maker, ir.Function):
                continue
            inner = [one.function for one in statements(maker.body) if type(one) is ir.Define]
            # One that defines a function wraps what it is given. A maker's inner function is the decorator.
            applied = inner if named is not decorator else [] if inner else [maker]
            for function in applied:
                given = function.params[0].name if function.params else ""
                for one in statements(function.body):
                    if type(one) is ir.Return and one.value and identifier(one.value) != given:
                        self.expression(Site(one.value, function), steps)

    def _bindings(self, bindings: list[ir.Node], name: str, site: Site, steps: Steps) -> None:
        for binding in bindings:
            match binding:
                case ir.Param():
                    self._parameter(site.function, binding, steps)
                case ir.Define(function=function):
                    self._reach(function, steps)
                    self._in_place_of(function, steps)
                case ir.DefineClass(cls=cls):
                    self._definition(cls, steps)
                case ir.Imported():
                    self._definition(self._names.imported(binding, self._names.unit_of[site.function]), steps)
                case ir.Assign(value=ir.Expr() as value, targets=targets):
                    for target in targets:
                        self._unpack(target, name, site.at(value), (), steps)
                case ir.For(iterable=value, target=target) | ir.Clause(iterable=value, target=target):
                    self._unpack(target, name, site.at(value), (ITEM,), steps)
                case ir.Bind(value=value):
                    self.expression(site.at(value), steps)
                case ir.Assign() | ir.Delete():
                    pass
                case _:
                    self._give_up()

    def _unpack(self, target: ir.Expr, name: str, value: Site, path: Steps, steps: Steps) -> None:
        if type(target) is ir.Name and target.name == name:
            self.expression(value, (*path, *steps))
        elif type(target) is ir.Starred:
            self._unpack(target.value, name, value, path[:-1], steps)
        elif type(target) is ir.Display:
            for item in target.items:
                self._unpack(item, name, value, (*path, ITEM), steps)

    def _parameter(self, function: ir.Function, param: ir.Param, steps: Steps) -> None:
        if not self._is_new(param, steps):
            return
        if function.owner is not None and param.name == receiver_name(function):
            cls = self._hierarchy.of(function.owner)
            self._reach(cls if self._origins.functions.takes_class(function) else Instance(cls), steps)
            return
        declared = self._origins.annotations.of_signature(param.annotation, function)
        classes = [one.cls for one in declared if one.cls and one.cls.node and not one.cls.is_protocol]
        if (
            param.kind not in ("*", "**")
            and classes
            and len(classes) == sum(not one.atomic for one in declared)
        ):
            for cls in classes:
                self._reach(Instance(cls), steps)
            return
        if param.default is not None and function.parent is not None:
            self.expression(Site(param.default, function.parent, function.owner), steps)
        for argument in self._origins.callers.arguments(function, param):
            if argument is None or self._visits >= _MOST_VISITS:
                self._give_up()
            elif not isinstance(argument, Site):
                self._definition(argument, steps)
            elif param.kind != "*" or steps:
                self.expression(argument, steps[param.kind == "*" :])

    def _call(self, site: Site, call: ir.Call, steps: Steps) -> None:
        callee = self._mentions.callee(site)
        given = [one for one in call.args if type(one) is not ir.Keyword]
        match callee, call.func, given:
            case "builtins.type", _, [instance]:
                self.expression(site.at(instance), ("__class__", *steps))
            case "builtins.getattr", _, [holder, ir.Const(value=str(name)), *default]:
                self.expression(site.at(holder), (name, *steps))
                self._each(site, default, steps)
            case "builtins.getattr", _, [holder, _, *default]:
                self.expression(site.at(holder), (ANY_MEMBER, *steps))
                self._each(site, default, steps)
            case "builtins.vars" | "inspect.getmembers", _, [holder, *_]:
                self.expression(site.at(holder), (ANY_MEMBER, *_past_containers(steps)))
            case "builtins.globals", _, _:
                unit = self._names.unit_of[site.function]
                self._reach(ModuleName(unit.name, unit.module.top), (ANY_MEMBER, *_past_containers(steps)))
            case "builtins.map", _, [function, *_]:
                self.expression(site.at(function), (CALL, *steps[1:]))
            case "builtins.super", _, _ if site.function.params:
                self._parameter(site.function, site.function.params[0], steps)
            case "importlib.import_module" | "builtins.__import__", _, [name, *_]:
                self._modules(site.at(name), steps)
            case _, ir.Attribute(value=holder, name="get" | "setdefault"), [name, *_] if (
                self._names.dotted(self._mentions.resolve(site.at(holder))) == "sys.modules"
            ):
                self._modules(site.at(name), steps)
            case _, ir.Attribute(name="__new__"), [cls, *_]:
                self.expression(site.at(cls), (CALL, *steps))
            case _, ir.Attribute(value=ir.Const(value=str(template)), name="format"), _:
                self._reach(_filled_in(template), steps)
            case _ if _PASSING_ON.get(callee, len(given)) < len(given):
                self.expression(site.at(given[_PASSING_ON[callee]]), steps)
            case _:
                self.expression(site.at(call.func), (CALL, *steps))

    def _modules(self, name: Site, steps: Steps) -> None:
        unit = self._names.unit_of[name.function]
        for text in self._texts(name):
            if text.whole is None or text.whole == "__main__" or text.whole.startswith("."):
                self._reach(Vague.SOME_MODULE, steps)
            else:
                self._definition(self._names.module(text.whole, unit), steps)

    def _texts(self, site: Site) -> list[Text]:
        """A search within this one, which counts against the same limit."""
        if self._visits >= _MOST_VISITS:
            return [Text()]
        outer, self.found, self._seen = (self.found, self._seen), {}, set()
        self.expression(site, ())
        found, (self.found, self._seen) = self.found, outer
        return (
            [one for one in found if isinstance(one, Text)]
            if found and all(isinstance(one, Text) for one in found)
            else [Text()]
        )

    def _reach(self, origin: Origin, steps: Steps) -> None:
        if isinstance(origin, Instance) and "builtins.type" in origin.cls.ancestry and origin.cls.node:
            for cls in self._origins.made_by(origin.cls):
                self._reach(cls, steps)
        elif not steps:
            self.found[origin] = None
        elif not self._is_new(origin, steps):
            return
        elif isinstance(origin, ModuleName) and steps[0] == ANY_MEMBER:
            self._give_up()
            if origin.top is not None:
                unit = self._names.unit_of[origin.top]
                for found in (
                    *unit.module.classes,
                    *(self._names.imported(one, unit) for one in unit.module.imports),
                ):
                    if isinstance(found, ir.Class) or (isinstance(found, ModuleName) and found.top):
                        self._definition(found, steps[1:])
        elif isinstance(origin, ModuleName):
            importer = self._names.unit_of[origin.top or next(iter(self._names.unit_of))]
            member = self._names.attribute(origin, steps[0], importer)
            self._definition(member, steps[1:])
            if isinstance(member, str) and origin.top is not None and "__getattr__" in origin.top.bindings:
                self._reach(origin, ("__getattr__", CALL, *steps[1:]))
        elif isinstance(origin, ir.Function):
            self._of_function(origin, steps[0], steps[1:])
        elif isinstance(origin, ClassInfo):
            self._of_class(origin, steps[0], steps[1:])
        elif isinstance(origin, Instance):
            if steps[0] in ("__class__", "__module__"):
                self._reach(origin.cls, steps[steps[0] == "__class__" :])
            else:
                self._member(origin.cls, steps[0], steps[1:])
        elif isinstance(origin, Text):
            self.found[Text()] = None
        else:
            # A library's call may give back what it was given.
            is_kept = origin in (Vague.DATA, Vague.FOREIGN) and {CALL, ITEM}.isdisjoint(steps)
            self.found[origin if is_kept else Vague.UNTRACED] = None

    def _of_function(self, function: ir.Function, step: str, rest: Steps) -> None:
        if step in ("__name__", "__module__"):
            self._reach(Text(self._names.unit_of[function].name, None) if "module" in step else Text(), rest)
            return
        if step != CALL or function.is_generator or self._origins.functions.wrappers(function) is None:
            self._give_up()
        for statement in statements(function.body) if step == CALL else ():
            if type(statement) is ir.Return and statement.value is not None:
                self.expression(Site(statement.value, function), rest)

    def _of_class(self, cls: ClassInfo, step: str, rest: Steps) -> None:
        if step == CALL:
            # A library's object may hold anything.
            made = Instance(cls, is_made=True) if cls.node else Vague.UNTRACED if rest else Vague.FOREIGN
            self._reach(made, rest)
            self._hook(cls, "__new__", "__call__", rest)
        elif step == ITEM:
            self._reach(cls, rest)
            self._hook(cls, "__class_getitem__", "__getitem__", rest)
        elif step in _RELATIVES:
            relatives = self._hierarchy.family(cls)[1:] if step == "__subclasses__" else cls.mro[:-1]
            rest = _past_containers(rest[1:] if rest[:1] == (CALL,) else rest)
            for one in relatives:
                self._reach(one, rest)
        elif step == "__module__":
            for scope in (one.node.parent for one in self._hierarchy.family(cls) if one.node):
                self._reach(Text(self._names.unit_of[scope].name, None) if scope else Text(), rest)
        elif step == "__name__":
            self._reach(Text(), rest)
        else:
            self._member(cls, step, rest)

    def _hook(self, cls: ClassInfo, own: str, of_metaclass: str, rest: Steps) -> None:
        """What the project's code gives for a call or a subscript of the class."""
        for holder, name in ((cls, own), (cls.metaclass, of_metaclass)):
            member = holder and self._hierarchy.member(holder, name)
            for binding in self._hierarchy.bindings(member) if member else ():
                if type(binding) is ir.Define:
                    self._reach(binding.function, (CALL, *rest))
                else:
                    self._give_up()

    def _member(self, cls: ClassInfo, name: str, rest: Steps) -> None:
        """What class bodies and methods put there. Other code may put more, unless it is a definition."""
        members = self._hierarchy.dispatch(cls, False, name)
        is_defined = None not in members
        for member in filter(None, members):
            node, bindings = member.owner.node, self._hierarchy.bindings(member)
            is_defined &= bool(bindings) and all(
                isinstance(one, ir.Define | ir.DefineClass) for one in bindings
            )
            for binding in bindings if node and node.parent else ():
                assert node is not None and node.parent is not None
                wrappers = type(binding) is ir.Define and self._origins.functions.wrappers(binding.function)
                is_getter = any("property" in one for one in wrappers or ())
                steps = (CALL, *rest) if is_getter else rest
                self._bindings([binding], name, Site(_NOWHERE, node.parent, node), steps)
        for _, node in cls.project_bases():
            for method in self._origins.stores.own[node].get(name, ()):
                is_defined = False
                for target in method.attribute_stores:
                    if target.name == name and target in self._mentions.stored:
                        self.expression(Site(self._mentions.stored[target], method), rest)
        if not is_defined:
            self._give_up()


def _past_containers(steps: Steps) -> Steps:
    """Without the first steps that only take something out of a container, or out of several."""
    while steps[:1] == (ITEM,) or (steps[1:2] == (CALL,) and steps[0] in _GIVING_ITEMS):
        steps = steps[1:] if steps[0] == ITEM else steps[2:]
    return steps


def _filled_in(template: str) -> Text:
    parts = _FIELD.split(template)
    return Text(parts[0], parts[-1]) if parts[1:] else Text()
