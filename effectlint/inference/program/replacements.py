"""Finds where the project replaces members at run time, in ways that the inference may not follow."""

from __future__ import annotations

import builtins
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.hierarchy import keyword_value
from effectlint.inference.program.mentions import Site, identifier
from effectlint.inference.program.names import Variable
from effectlint.inference.program.origins import ITEM, Instance, Origin, Origins, Text, Vague, loads
from effectlint.inference.program.stores import is_own_attribute, receiver_name
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit

ANY_NAME = (Text(),)
_READING_METHODS = frozenset({"get", "copy", "items", "keys", "values", "__getitem__", "__contains__"})
_COPYING_METHODS = frozenset({"update", "format_map", "substitute", "safe_substitute"})
_READERS = frozenset(
    {f"builtins.{name}" for name in ("dict", "list", "tuple", "set", "frozenset", "sorted", "iter", "len")}
    | {f"builtins.{name}" for name in ("print", "repr", "str", "bool", "isinstance", "eval", "__import__")}
    | {"copy.copy", "copy.deepcopy", "json.dumps", "typing.get_type_hints"}
)
# Each adds members to the class that it is given.
_CLASS_CHANGERS = (
    "dataclasses.dataclass",
    "functools.total_ordering",
    "attr.s",
    "attr.define",
    "attrs.define",
)
# What these store is the value of an attribute, on behalf of an assignment or a read.
_STORING_HOOKS = ("__set__", "__get__", "__setattr__")
_CLASS_MAKERS = ("builtins.type", "types.new_class", "abc.ABCMeta", "dataclasses.make_dataclass")
# Stores to these change which code runs. Other special names, such as `__doc__`, only describe.
_CHANGING_CLASS = frozenset({"__class__", "__bases__"})
_CHANGING_FUNCTION = frozenset({"__code__", "__defaults__", "__kwdefaults__"})


class Replacement(NamedTuple):
    targets: Sequence[Origin]
    names: Sequence[Text]
    # store, delete: on the target itself.      assignment: the same, but only on a class or a module.
    # namespace: through a `__dict__`, so not on a class.
    # class: on the class of the target.        subclass: in a subclass that is made of the target.
    how: Literal["store", "assignment", "delete", "namespace", "class", "subclass"] = "store"
    # It may put code of the project's there, which would then run in place of what is written.
    brings_code: bool = True
    # It is an ordinary assignment, whose value the inference follows where it knows the target.
    is_followed: bool = False
    # The subclass, if a class statement makes it.
    subclass: ClassInfo | None = None


class Replacements:
    def __init__(self, units: list[Unit], origins: Origins) -> None:
        self._units, self._origins = units, origins
        self._mentions, self._hierarchy, self._names = origins.mentions, origins.hierarchy, origins.names

    def __iter__(self) -> Iterator[Replacement]:
        for find in (
            *(self._assignments, self._setters, self._patches, self._namespaces),
            *(self._classes_changed, self._subclasses, self._metaclasses, self._modules_swapped),
            *(self._strangers, self._unfinished, self._wrappers_updated),
        ):
            yield from find()

    def _is_code(self, value: Site | None) -> bool:
        if value and value.function.name in _STORING_HOOKS:
            return False
        found = self._origins.of(value) if value else [Vague.UNTRACED]
        return not all(one is Vague.DATA or isinstance(one, Text) for one in found)

    def _assignments(self) -> Iterator[Replacement]:
        """`x.name = value`, where that may replace a global or something in a class."""
        defined = {name for unit in self._units for name in unit.module.top.bindings}
        defined.update(dir(builtins))
        for cls in self._hierarchy.classes:
            defined.update(*((cls.node.bindings, self._origins.stores.own[cls.node]) if cls.node else ()))
        for unit in self._units:
            for function in unit.module.functions:
                for target in function.attribute_stores:
                    is_special = target.name.endswith("__")
                    if is_special or (target.name in defined and not self._is_on_self(function, target)):
                        yield from self._assignment(self._mentions.site(target, unit), target)

    def _is_on_self(self, function: ir.Function, target: ir.Attribute) -> bool:
        if function.owner is None or not is_own_attribute(function, target):
            return False
        is_metaclass = "builtins.type" in self._hierarchy.of(function.owner).ancestry
        return not is_metaclass and not self._origins.functions.takes_class(function)

    def _assignment(self, site: Site, target: ir.Attribute) -> Iterator[Replacement]:
        holder, value = site.at(target.value), self._mentions.stored.get(target)
        is_plain = isinstance(self._mentions.resolve(holder), ModuleName | ir.Class) or is_own_attribute(
            site.function, target
        )
        names, stored = [Text(target.name, None)], site.at(value) if value else None
        statement = None if value else self._mentions.parents(site.function).get(target)
        is_deleted = type(statement) is ir.Delete
        if type(statement) is ir.AugAssign:
            stored = site.at(statement.value)
        if target.name.endswith("__") and not is_deleted:
            yield from self._store(holder, names, stored, is_plain)
            return
        # An instance's own attribute is followed by its name, wherever it is assigned.
        targets = [one for one in self._origins.of(holder) if not isinstance(one, Instance)]
        is_traced = any(isinstance(one, ClassInfo | ModuleName) for one in targets)
        yield Replacement(
            targets, names, "assignment", is_traced and self._is_code(stored), is_plain and not is_deleted
        )

    def _store(
        self, holder: Site, names: Sequence[Text], value: Site | None, is_followed: bool = False
    ) -> Iterator[Replacement]:
        targets = self._origins.of(holder)
        wholes = {one.whole for one in names}
        if wholes & _CHANGING_CLASS:
            yield Replacement(targets, ANY_NAME, "class")
        elif wholes & _CHANGING_FUNCTION:
            yield from (self._of_function(one) for one in targets if isinstance(one, ir.Function))
        elif "__dict__" in wholes:
            yield Replacement(
                targets, ANY_NAME, "namespace", value is not None and type(value.expr) is ir.Display
            )
            yield Replacement(
                [one for one in targets if isinstance(one, Instance)], ANY_NAME, "delete", False
            )
        else:
            yield Replacement(targets, names, "store", self._is_code(value), is_followed)

    def _of_function(self, function: ir.Function) -> Replacement:
        unit = self._names.unit_of[function]
        holder = (
            self._hierarchy.of(function.owner) if function.owner else ModuleName(unit.name, unit.module.top)
        )
        return Replacement([holder], [Text(function.name, None)])

    def _setters(self) -> Iterator[Replacement]:
        """`setattr` and its kin, which may be a method: `object.__setattr__`, `monkeypatch.setattr`."""
        for call, site in self._mentions.calls("setattr", "delattr", "__setattr__", "__delattr__"):
            name, callee = identifier(call.func), self._mentions.resolve(site.at(call.func))
            dotted = self._names.dotted(callee)
            if isinstance(callee, ir.Function) and not name.endswith("__"):
                continue
            deletes = "delattr" in (dotted or name)
            given = [one for one in call.args if type(one) is not ir.Keyword]
            if len(given) == 2 - deletes and type(call.func) is ir.Attribute:
                if not name.endswith("__"):
                    yield from self._by_dotted_name(site.at(given[0]), not deletes, is_sure=False)
                    continue
                given.insert(0, call.func.value)
            if not given or self._forwards(site, given):
                continue
            names = self._origins.texts(site.at(given[1])) if given[1:] else ANY_NAME
            if deletes:
                yield Replacement(self._origins.of(site.at(given[0])), names, "delete", False)
            else:
                yield from self._store(site.at(given[0]), names, site.at(given[-1]))
        for site in self._mentions.as_values("setattr"):
            if self._names.dotted(self._mentions.resolve(site)) == "builtins.setattr":
                yield Replacement([Vague.UNTRACED], ANY_NAME)

    def _forwards(self, site: Site, given: list[ir.Expr]) -> bool:
        """A `__setattr__` that stores under the name that it was given does what any assignment would."""
        method = site.function
        if method.name not in ("__setattr__", "__delattr__") or len(method.params) < 2 or len(given) < 2:
            return False
        name = method.params[1].name
        is_same_name = type(given[1]) is ir.Name and given[1].name == name and len(method.bindings[name]) == 1
        holder = given[0]
        is_super = type(holder) is ir.Call and self._mentions.callee(site.at(holder)) == "builtins.super"
        return is_same_name and (is_super or identifier(holder) == method.params[0].name)

    def _patches(self) -> Iterator[Replacement]:
        """`patch` in its forms. It may be a fixture's method, so whatever is not the project's own counts."""
        for call, site in self._mentions.calls("patch", "object", "multiple", "dict"):
            named = call.func
            form = identifier(named) if identifier(named) in ("object", "multiple", "dict") else ""
            if form and type(named) is not ir.Attribute:
                continue
            named = named.value if form and type(named) is ir.Attribute else named
            found = self._mentions.resolve(site.at(named))
            dotted = self._names.dotted(found)
            is_sure = dotted.endswith("mock.patch")
            if not is_sure and (identifier(named) != "patch" or isinstance(found, ir.Function | ir.Class)):
                continue
            given = [one for one in call.args if type(one) is not ir.Keyword]
            target = given[0] if given else keyword_value(call, "target") or keyword_value(call, "in_dict")
            if target is not None:
                yield from self._patch(site.at(target), call, form, given[1:], is_sure)
        for site in self._mentions.as_values("patch"):
            if self._names.dotted(self._mentions.resolve(site)).endswith("mock.patch"):
                yield Replacement([Vague.SOME_MODULE, Vague.UNTRACED], ANY_NAME)

    def _patch(
        self, target: Site, call: ir.Call, form: str, rest: list[ir.Expr], is_sure: bool
    ) -> Iterator[Replacement]:
        keywords = [one.name for one in call.args if type(one) is ir.Keyword]
        has_code = len(rest) > (form == "object") or bool(
            {"new", "new_callable", "side_effect", "wraps"} & {*keywords}
        )
        if not form:
            yield from self._by_dotted_name(target, has_code, is_sure=is_sure)
            return
        targets = [
            self._named(one.whole and one.whole.removesuffix(".__dict__")) if isinstance(one, Text) else one
            for one in self._origins.of(target)
        ]
        if form == "object":
            attribute = rest[0] if rest else keyword_value(call, "attribute")
            names = self._origins.texts(target.at(attribute)) if attribute else ANY_NAME
            yield Replacement(targets, names, brings_code=has_code)
        elif form == "dict":
            modules = [one for one in targets if isinstance(one, ModuleName) and one.top]
            yield Replacement(modules, ANY_NAME, "namespace")
        else:
            is_spread = any(type(one) is ir.Starred for one in call.args)
            yield Replacement(targets, ANY_NAME if is_spread else [Text(one, None) for one in keywords])

    def _by_dotted_name(self, name: Site, has_code: bool, *, is_sure: bool = True) -> Iterator[Replacement]:
        """Unless the callee is sure to be a patcher, the string has to look like a dotted name."""
        for text in self._origins.texts(name):
            holder, dot, member = (text.whole or text.end or "").rpartition(".")
            if dot and member.isidentifier():
                targets = [self._named(holder)] if text.whole else [Vague.SOME_MODULE, Vague.UNTRACED]
                yield Replacement(targets, [Text(member, None)], brings_code=has_code)
            elif text.whole is None and is_sure:
                holders = [self._named(text.start.rpartition(".")[0]), Vague.UNTRACED]
                yield Replacement(holders, ANY_NAME, brings_code=has_code)

    def _named(self, dotted: str | None) -> Origin:
        if not dotted or dotted.partition(".")[0] == "__main__":
            return Vague.SOME_MODULE
        found = self._names.find(dotted)
        if isinstance(found, ModuleName | ir.Function):
            return found
        if cls := self._hierarchy.class_of(found):
            return cls
        if isinstance(found, Variable):
            return Vague.UNTRACED
        return Vague.FOREIGN if self._names.library.module(dotted) is None else ModuleName(dotted, None)

    def _namespaces(self) -> Iterator[Replacement]:
        for site in self._mentions.namespaces():
            match site.expr:
                case ir.Attribute(name="__dict__", value=owner):
                    yield from self._uses(site, site.at(owner))
                case ir.Attribute(name=name) | ir.Name(name=name) if "builtins" in name:
                    yield from self._uses(site, ModuleName("builtins", None))
                case ir.Attribute():
                    yield from self._uses(site, Vague.SOME_MODULE)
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
            if how == "delete":
                targets = [one for one in targets if not isinstance(one, ClassInfo)]
            is_module = any(isinstance(one, ModuleName) for one in targets)
            yield Replacement(targets, names, how, has_code or (is_module and names is ANY_NAME))

    def _changes(
        self, namespace: Site, aliases: set[str]
    ) -> Iterator[tuple[Sequence[Text], Literal["namespace", "delete"], bool]]:
        """What the code around it does to a dict: the keys, how, and whether code may go in."""
        parents, expr, function = (
            self._mentions.parents(namespace.function),
            namespace.expr,
            namespace.function,
        )
        parent = parents.get(expr)
        outer = parents.get(parent) if parent else None
        match parent:
            case ir.Subscript(value=value, index=index) if value is expr:
                is_store = parent in self._mentions.stored or getattr(outer, "target", None) is parent
                if type(outer) is ir.Delete:
                    yield self._origins.texts(namespace.at(index)), "delete", False
                elif is_store and not self._forwards(namespace, [getattr(expr, "value", expr), index]):
                    stored = self._mentions.stored.get(parent)
                    has_code = self._is_code(namespace.at(stored) if stored else None)
                    yield self._origins.texts(namespace.at(index)), "namespace", has_code
            case ir.Attribute(name=method) if method not in _READING_METHODS:
                given = outer.args if type(outer) is ir.Call else []
                names: Sequence[Text] = ANY_NAME
                if given and method in ("setdefault", "pop", "__setitem__"):
                    names = self._origins.texts(namespace.at(given[0]))
                elif given and all(type(one) is ir.Keyword for one in given):
                    names = [Text(one.name, None) for one in given if type(one) is ir.Keyword]
                deletes = method in ("pop", "popitem", "clear", "__delitem__")
                yield names, "delete" if deletes else "namespace", not deletes
            case ir.Assign(targets=[ir.Name(name=name, scope=ir.Scope.LOCAL)], value=value) if (
                value is expr and name not in function.cells
            ):
                for load in () if name in aliases else loads(function, name):
                    yield from self._changes(namespace.at(load), aliases | {name})
            case ir.Call(func=func):
                callee = self._mentions.resolve(namespace.at(func))
                is_copied = type(func) is ir.Attribute and func.name in _COPYING_METHODS
                if not is_copied and self._names.dotted(callee) not in _READERS:
                    runs_code = (
                        isinstance(callee, ir.Function) or self._names.dotted(callee) == "builtins.exec"
                    )
                    yield ANY_NAME, "namespace", runs_code
            case ir.Choice() | ir.Logic():
                yield from self._changes(namespace.at(parent), aliases)
            case ir.Assign(value=value):
                if value is expr:
                    yield ANY_NAME, "namespace", True
            case ir.AugAssign(target=target):
                if target is expr:
                    yield ANY_NAME, "namespace", True
            case ir.Attribute() | ir.Compare() | ir.For() | ir.Clause() | ir.Starred() | ir.Arm() | ir.Eval():
                pass
            case ir.Op(op=op) if op != "pair":
                pass
            case _:
                yield ANY_NAME, "namespace", False

    def _classes_changed(self) -> Iterator[Replacement]:
        for call, site in self._mentions.calls(*(one.rpartition(".")[2] for one in _CLASS_CHANGERS)):
            if self._mentions.callee(site) in _CLASS_CHANGERS:
                parent = self._mentions.parents(site.function).get(call)
                is_made = type(parent) is ir.Call and parent.func is call
                given = parent.args if is_made and type(parent) is ir.Call else call.args
                if given and type(given[0]) is not ir.Keyword:
                    yield Replacement(self._origins.of(site.at(given[0])), ANY_NAME, "class")

    def _wrappers_updated(self) -> Iterator[Replacement]:
        """`update_wrapper` copies attributes, usually onto a function that is made for the purpose."""
        for call, site in self._mentions.calls("update_wrapper"):
            if call.args and self._mentions.callee(site) == "functools.update_wrapper":
                targets = self._origins.of(site.at(call.args[0]))
                yield Replacement(
                    [one for one in targets if one is not Vague.UNTRACED or call.args[2:]],
                    ANY_NAME,
                    brings_code=False,
                )

    def _subclasses(self) -> Iterator[Replacement]:
        """A class whose base is computed overrides the members of whatever that may be."""
        hierarchy = self._hierarchy
        for cls in hierarchy.classes:
            for base in cls.computed_bases:
                assert cls.node is not None and cls.node.parent is not None
                site = Site(base, cls.node.parent, cls.node.owner)
                # A helper such as `with_metaclass(Meta, Base)` makes a class out of its arguments.
                given = (
                    [one for one in base.args if type(one) is not ir.Keyword] if type(base) is ir.Call else []
                )
                targets = [one for each in (base, *given) for one in self._origins.of(site.at(each))]
                yield Replacement(targets, self._members(hierarchy.family(cls)), "subclass", subclass=cls)
        metaclasses = [one for one in hierarchy.classes if "builtins.type" in one.ancestry]
        makers = [*_CLASS_MAKERS, *(one.name for one in metaclasses)]
        for call, site in self._mentions.calls("", *(one.rpartition(".")[2] for one in makers)):
            bases = keyword_value(call, "bases") or (call.args[1] if len(call.args) > 1 else None)
            # `type(base)(name, bases, namespace)` calls the base's metaclass.
            is_indirect = type(call.func) is ir.Call and len(call.args) == 3
            maker = self._mentions.callee(site.at(call.func) if is_indirect else site)
            if bases is not None and maker in makers:
                targets = self._origins.of(site.at(bases), ITEM)
                yield Replacement(targets, self._made_members(site, call, targets), "subclass")

    def _strangers(self) -> Iterator[Replacement]:
        """Objects of other classes that come to stand for `self`, or to pass a test for the class."""
        for node, attribute, site in self._mentions.class_attributes():
            cls = self._hierarchy.of(node)
            member = self._hierarchy.member(cls, attribute.name)
            match self._hierarchy.bindings(member) if member else []:
                case [] if attribute.name == "register":
                    yield Replacement([cls], ANY_NAME, "subclass")
                case [ir.Define(function=method)] if member and self._takes_instance(method):
                    yield from self._borrowing(member.owner, attribute, site)

    def _takes_instance(self, method: ir.Function) -> bool:
        functions = self._origins.functions
        return (
            receiver_name(method) is not None and not functions.takes_class(method) and not method.decorators
        )

    def _borrowing(self, owner: ClassInfo, method: ir.Attribute, site: Site) -> Iterator[Replacement]:
        use = self._mentions.parents(site.function).get(method)
        receivers: Sequence[Origin] = [Vague.UNTRACED]
        if type(use) is ir.Call and use.func is method and use.args:
            receivers = self._origins.of(site.at(use.args[0]))
        elif site.cls is not None:
            receivers = [Instance(self._hierarchy.of(site.cls))]
        elif isinstance(use, ir.Attribute | ir.Compare) or method in self._mentions.stored:
            return
        for one in receivers:
            if not isinstance(one, Instance):
                yield Replacement([owner], ANY_NAME, "subclass", brings_code=False)
            elif owner not in one.cls.mro:
                yield Replacement([owner], self._members(self._hierarchy.family(one.cls)), "subclass")

    def _unfinished(self) -> Iterator[Replacement]:
        """An instance that is made by `__new__` alone lacks what its constructor sets."""
        for call, site in self._mentions.calls("__new__"):
            if site.function.name != "__new__" and call.args:
                made = self._origins.of(site.at(call.args[0]))
                yield Replacement(
                    [Instance(one) for one in made if isinstance(one, ClassInfo)], ANY_NAME, "delete", False
                )

    def _members(self, classes: Sequence[ClassInfo]) -> list[Text]:
        nodes = {node: None for one in classes for _, node in one.project_bases()}
        own = self._origins.stores.own
        return [
            Text(name, None) for name in {name: 0 for one in nodes for name in (*one.bindings, *own[one])}
        ]

    def _made_members(self, site: Site, call: ir.Call, bases: Sequence[Origin]) -> Sequence[Text]:
        """The keys of the namespace, and the members of the other bases."""
        match call.args:
            case [_, ir.Display(items=listed), ir.Display(items=items)]:
                keys = [one.operands[0] for one in items if type(one) is ir.Op]
                classes = [one for one in bases if isinstance(one, ClassInfo)]
                is_alone = len(listed) == 1 and type(listed[0]) is not ir.Starred
                if len(keys) == len(items) and (is_alone or len(classes) == len(bases)):
                    mixed_in = [] if is_alone else self._members(classes)
                    return [*mixed_in, *(text for key in keys for text in self._origins.texts(site.at(key)))]
        return ANY_NAME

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
            if "__prepare__" in metaclass.node.bindings:
                yield Replacement(self._origins.made_by(metaclass), ANY_NAME)
            for binding in metaclass.node.bindings.get("__new__", ()):
                if type(binding) is ir.Define:
                    for names, has_code in self._namespace_changes(binding.function):
                        yield Replacement(self._origins.made_by(metaclass), names, brings_code=has_code)

    def _namespace_changes(self, new: ir.Function) -> Iterator[tuple[Sequence[Text], bool]]:
        name = new.params[3].name if len(new.params) > 3 else ""
        parents = self._mentions.parents(new)
        uses = loads(new, name)
        passed = [
            one
            for one in uses
            if type(call := parents.get(one)) is ir.Call and identifier(call.func) == "__new__"
        ]
        if name and (not passed or len(new.bindings[name]) > 1):
            yield ANY_NAME, True
        for use in uses:
            changes = () if use in passed else self._changes(Site(use, new), set())
            yield from ((names, has_code) for names, _, has_code in changes)

    def _modules_swapped(self) -> Iterator[Replacement]:
        """`sys.modules[name] = …`: later imports get something else."""
        for site in self._mentions.item_stores("sys.modules"):
            yield Replacement(
                [one for one in self._origins.of(site) if isinstance(one, ModuleName)], ANY_NAME
            )
