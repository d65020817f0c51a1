"""What is known about code outside the project: typeshed's signatures, joined with the models."""

from __future__ import annotations

import ast
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from effectlint.models import expressions, hints, tested
from effectlint.models.catalogue import Catalogue, Node, canonical_name
from effectlint.models.hierarchy import Hierarchy
from effectlint.models.hints import OBJECT, SPECIAL_FORMS, TYPE, annotation, erase, substitute, widen
from effectlint.models.loader import CLASS_KEY, BundledFile, ModelFile, Record, model_paths, qualified
from effectlint.models.matching import Matcher
from effectlint.models.schema import Behaviour, Entry
from effectlint.models.signatures import Keywords, binding, parameter_names
from effectlint.models.stubs import Definition, stub
from effectlint.models.symbols import ANY, Hint, Kind, LibraryClass, Match, Symbol, alternatives, union

# None for an entry that is not tested.
Hooks = tuple[str, ...] | None

_EXCEPTION = Behaviour(does=expressions.parse("ignore(args); ignore(kwargs)"))


@dataclass(frozen=True, slots=True)
class _Declared:
    """Where a symbol's type comes from. `receiver` is that of a bound method, such as `random.choice`."""

    definition: Definition
    receiver: Hint | None = None


class Library:
    """`search_path` holds the source that users' models are checked against; `labels` are the users' own.

    Raises `UsageError` if a user's model is at fault.
    """

    def __init__(
        self, user_models: Sequence[Path] = (), search_path: Sequence[Path] = (), labels: Collection[str] = ()
    ) -> None:
        files = [ModelFile(path) for path in model_paths(user_models)]
        self._catalogue = Catalogue(files)
        self._hierarchy = Hierarchy(self._catalogue)
        self._matcher = Matcher(self._hierarchy)
        self._declarations: dict[Symbol, _Declared] = {}
        self._addresses: dict[Symbol, tuple[str, str]] = {}
        self._symbol = cache(self._make_symbol)
        self._member_symbol = cache(self._make_member_symbol)
        self.lookup = cache(self._lookup)
        self.resolve = cache(self._resolve)
        self.cls = cache(self._cls)
        self.member = cache(self._member)
        self.variable_type = cache(self._variable_type)
        self.match = cache(self._match)
        if files:
            from effectlint.models.validation import Validator

            for fault in Validator(self._catalogue, self._hierarchy, search_path, labels).faults(files):
                raise fault

    def module(self, name: str) -> Symbol | None:
        node = self._catalogue.module(name)
        return self._symbol(node) if node else None

    def address(self, symbol: Symbol) -> tuple[str, str]:
        """What `at` finds the symbol by. Members of different classes may have one name."""
        return self._addresses.get(symbol) or (symbol.name, "")

    def at(self, name: str, member: str) -> Symbol | None:
        return self.member(name, member) if member else self.resolve(name)

    def exported(self, module: str) -> tuple[str, ...] | None:
        """The names that a star import binds, or None where they are not all known."""
        source = stub(module)
        return tuple(source.exported) if source else None

    def declares(self, cls: str, name: str) -> bool:
        """Whether this very class defines the member, by typeshed or by a model."""
        shape = self._hierarchy.shape(cls)
        if shape is None or name == CLASS_KEY:
            return False
        return name in self._hierarchy.declared(cls) or name in self._catalogue.members(shape.node)

    def as_base(self, hint: Hint, base: str) -> tuple[Hint, ...] | None:
        """The type arguments of `hint` seen as `base`, or None if it is not one."""
        seen = [self._hierarchy.as_base(each, base) for each in alternatives(hint)]
        found = [args for args in seen if args is not None]
        if not found or len(found) < len(seen):
            return None
        if len({len(args) for args in found}) > 1 or (len(found) > 1 and base == hints.TUPLE):
            return (erase(union(arg for args in found for arg in args if arg.name != "...")), Hint("..."))
        return tuple(erase(union(column)) for column in zip(*found, strict=True))

    def _lookup(self, module: str, member: str) -> Symbol | None:
        node = self._catalogue.attribute(module, member)
        return self._symbol(node) if node else None

    def _resolve(self, dotted: str) -> Symbol | None:
        if "." not in dotted:
            return self.lookup("builtins", dotted) or self.module(dotted)
        if node := self._catalogue.find(dotted):
            return self._symbol(node)
        head, _, name = dotted.rpartition(".")
        owner = self._catalogue.find(head) or self._catalogue.find(qualified(head))
        return self.member(owner.name, name) if owner else None

    def _cls(self, name: str) -> LibraryClass | None:
        shape = self._hierarchy.shape(name)
        if shape is None or name in SPECIAL_FORMS:
            return None
        if shape.node.name != name:
            return self.cls(shape.node.name)
        model, definition = self._catalogue.class_model(shape.node), shape.node.definition
        return LibraryClass(
            name,
            self._hierarchy.mro(name),
            is_abstract=self._hierarchy.is_abstract(name),
            is_protocol=shape.is_protocol,
            is_final=definition is not None and "final" in definition.decorators,
            immutable=model.immutable,
            inert=model.inert,
            is_complete=self._hierarchy.is_complete(name),
        )

    def _member(self, cls: str, name: str) -> Symbol | None:
        known = self.cls(cls)
        owner = known and next((base for base in known.mro if self.declares(base, name)), None)
        if not known or not owner:
            return None
        definition = self._hierarchy.declaration(known.name, name)
        if definition and definition.is_class:
            return self.resolve(canonical_name(definition))
        # Users know `io.IOBase`, not the private class that the stub derives it from.
        public = (
            base for base in reversed(known.mro[: known.mro.index(owner) + 1]) if "._" not in f".{base}"
        )
        symbol = self._member_symbol(
            f"{next(public, owner)}.{name}",
            definition,
            self._inherited(known, name),
            _hooks(known, owner, name),
        )
        self._addresses.setdefault(symbol, (cls, name))
        return symbol

    def _inherited(self, cls: LibraryClass, name: str) -> Record | None:
        overridden = False
        for base in cls.mro:
            shape = self._hierarchy.shape(base)
            if shape and (record := self._catalogue.members(shape.node).get(name)):
                general = base == OBJECT.name or self._hierarchy.is_abstract(base)
                if not (general and overridden):
                    return record
            # A class without a stub may override anything.
            overridden |= not (shape and shape.node.definition) or name in self._hierarchy.declared(base)
        return None

    def _make_symbol(self, node: Node) -> Symbol:
        if node.kind == "module":
            return Symbol("module", node.name)
        module, _, name = node.name.rpartition(".")
        entry = self._entry(self._catalogue.record(node), node.name, tested.listed(module).get(name))
        if node.name in SPECIAL_FORMS:
            return Symbol("variable", node.name, entry)
        if node.kind == "value":
            return self._value_symbol(node.name, node.definition, entry, in_class=False)
        if entry is None and "builtins.BaseException" in self._hierarchy.mro(node.name):
            entry = Entry(node.name, _EXCEPTION, is_tested=False)
        params = _params(entry, self._hierarchy.constructor(node.name), constructs=True)
        return Symbol("class", node.name, entry, params=params)

    def _make_member_symbol(
        self, name: str, definition: Definition | None, record: Record | None, hooks: Hooks
    ) -> Symbol:
        return self._value_symbol(name, definition, self._entry(record, name, hooks), in_class=True)

    def _value_symbol(
        self, name: str, definition: Definition | None, entry: Entry | None, *, in_class: bool
    ) -> Symbol:
        declared = definition and self._behind(definition)
        function = declared.definition if declared and declared.definition.functions else None
        is_called = not entry.attribute if entry else function is not None
        kind: Kind = "function" if is_called and not (function and function.is_property) else "variable"
        bound = binding(function) if function else (entry and entry.binding) or "instance"
        params = _params(entry, function)
        symbol = Symbol(kind, name, entry, bound if in_class else "static", params)
        if declared:
            self._declarations[symbol] = declared
        return symbol

    def _behind(self, definition: Definition) -> _Declared:
        """Follows `__radd__ = __add__` and `choice = _inst.choice` to the function."""
        value = None if definition.annotation else definition.value
        target = value and definition.module.evaluate(value, definition.owner)
        if isinstance(target, Definition) and target.functions:
            return _Declared(target)
        if isinstance(value, ast.Attribute):
            holder = definition.module.evaluate(value.value)
            if isinstance(holder, Definition) and holder.annotation:
                receiver = annotation(holder.annotation, holder.module)
                if method := self._hierarchy.declaration(receiver.name, value.attr):
                    return _Declared(method, receiver)
        return _Declared(definition)

    def _entry(self, record: Record | None, name: str, hooks: Hooks) -> Entry | None:
        if record is None:
            return None
        entry = record.entry()
        if isinstance(record.file, BundledFile):
            entry = replace(
                entry, is_tested=hooks is not None, hooks=None if hooks == (tested.ANY_HOOK,) else hooks
            )
        variants = tuple(replace(each, behaviour=self._canonical(each.behaviour)) for each in entry.variants)
        return replace(entry, name=name, behaviour=self._canonical(entry.behaviour), variants=variants)

    def _canonical(self, behaviour: Behaviour) -> Behaviour:
        raises = (node.name if (node := self._catalogue.find(name)) else name for name in behaviour.raises)
        return replace(behaviour, raises=tuple(dict.fromkeys(raises)))

    def _variable_type(self, symbol: Symbol, receiver: Hint | None) -> Hint:
        if symbol.kind == "module":
            return Hint("types.ModuleType")
        if symbol.kind == "class":
            return Hint(TYPE, (Hint(symbol.name),))
        declared = self._declarations.get(symbol)
        if declared is None:
            return ANY if symbol.kind == "variable" else Hint("Callable")
        return union(self._type_of(declared.definition, each) for each in _receivers(receiver))

    def _type_of(self, definition: Definition, receiver: Hint | None) -> Hint:
        if definition.functions:
            return (
                self._matcher.call(definition, receiver, (), ()).returns
                if definition.is_property
                else Hint("Callable")
            )
        owner = canonical_name(definition.owner) if definition.owner else ""
        if definition.annotation:
            if (
                receiver
                and receiver.name == TYPE
                and receiver.args
                and owner not in self._hierarchy.mro(TYPE)
            ):
                receiver = receiver.args[0]
            declared = annotation(definition.annotation, definition.module, definition.owner)
            return erase(substitute(declared, self._hierarchy.seen_from(receiver, definition)))
        if "enum.Enum" in self._hierarchy.mro(owner) and not definition.name.startswith("_"):
            return Hint(owner)
        if definition.value is None:
            return ANY
        target = definition.module.evaluate(definition.value, definition.owner)
        if isinstance(target, Definition) and target is not definition:
            return (
                Hint(TYPE, (Hint(canonical_name(target)),))
                if target.is_class
                else self._type_of(target, receiver)
            )
        return erase(widen(hints.literal(definition.value)))

    def _match(
        self, symbol: Symbol, receiver: Hint | None, positional: tuple[Hint, ...], keywords: Keywords
    ) -> Match:
        if symbol.kind == "class":
            return self._matcher.construct(symbol.name, positional, keywords)
        declared = self._declarations.get(symbol)
        if declared and declared.definition.functions and not declared.definition.is_property:
            return self._matcher.call(
                declared.definition, declared.receiver or receiver, positional, keywords
            )
        value = self.variable_type(symbol, receiver)
        if value.name == "Callable":
            return Match(value.args[0] if value.args else ANY, False)
        if value.name == TYPE:
            return Match(value.args[0] if value.args else ANY, False)
        method = self._hierarchy.declaration(value.name, "__call__")
        return self._matcher.call(method, value, positional, keywords) if method else Match(ANY, False)


def _hooks(cls: LibraryClass, owner: str, name: str) -> Hooks:
    """The tests of a base's member hold for a class only if it does not define its own."""
    listings = (tested.listed(base) for base in cls.mro[: cls.mro.index(owner) + 1])
    return next((listing[name] for listing in listings if name in listing), None)


def _receivers(receiver: Hint | None) -> tuple[Hint | None, ...]:
    return receiver.args if receiver and receiver.name == "Union" else (receiver,)


def _params(entry: Entry | None, function: Definition | None, *, constructs: bool = False) -> tuple[str, ...]:
    if entry and entry.params:
        return entry.params
    return parameter_names(function, constructs=constructs) if function else ()
