"""The attributes of instances, as class bodies and constructors declare them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

from effectlint.inference.program.annotations import Annotations
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.hierarchy import Hierarchy, keyword_is, keyword_value
from effectlint.inference.program.names import effective
from effectlint.inference.program.openness.openings import Openings
from effectlint.inference.program.stores import StoreIndex, is_own_attribute, receiver_name
from effectlint.inference.values import NO_TYPE, Types
from effectlint.ir import nodes as ir
from effectlint.ir.walk import children, statements, walk

CONSTRUCTORS = ("__init__", "__post_init__", "__attrs_post_init__", "__new__")
_NO_FIELDS = ("typing.ClassVar", "dataclasses.KW_ONLY")
FIELD_MAKERS = frozenset(
    {"dataclasses.field", "attr.ib", "attr.attrib", "attr.field", "attrs.field"}
    | {"pydantic.Field", "pydantic.fields.Field"}
)


@dataclass(frozen=True, slots=True)
class Field:
    """An attribute that instances of a class may have of their own."""

    declared: Types
    # The methods that assign it.
    storers: tuple[ir.Function, ...]
    # Every finished instance has it.
    is_certain: bool
    # Code that computes attribute names may assign it too.
    is_exposed: bool
    # An attribute of that name is assigned on some object other than `self`.
    is_stored_elsewhere: bool


@dataclass(frozen=True, slots=True)
class RecordField:
    """A field of a dataclass or named tuple, as its generated constructor takes it."""

    name: str
    owner: ClassInfo
    has_default: bool = False
    has_factory: bool = False
    in_constructor: bool = True
    is_stored: bool = True
    is_keyword_only: bool = False


class Fields:
    def __init__(
        self, hierarchy: Hierarchy, annotations: Annotations, stores: StoreIndex, openings: Openings
    ) -> None:
        self._openings = openings
        self._hierarchy, self._annotations, self._stores = hierarchy, annotations, stores
        self._names = hierarchy.names
        self.related = cache(self._related)
        self.field = cache(self._field)
        self.record = cache(self._record)
        self.declared_in = cache(self._declared_in)
        self.has_room = cache(self._has_room)
        self._set_first = cache(self._initialised)

    def _related(self, cls: ClassInfo, exact: bool) -> dict[ClassInfo, None]:
        """The classes whose methods may run on such an instance."""
        family = [cls] if exact else self._hierarchy.instances(cls)
        return {base: None for one in family for base in one.mro if base.library is None}

    @cached_property
    def _holders(self) -> dict[str, set[ir.Class]]:
        """For each name, the classes that assign it on `self` or annotate it."""
        found: dict[str, set[ir.Class]] = defaultdict(set)
        for node in (cls.node for cls in self._hierarchy.classes if cls.node):
            annotated = (name for name, nodes in node.bindings.items() if any(map(_is_annotated, nodes)))
            for name in (*self._stores.own[node], *annotated):
                found[name].add(node)
        return found

    def names(self, cls: ClassInfo, exact: bool) -> tuple[str, ...]:
        """The attributes that such an instance may have of its own."""
        stored = (name for one in self.related(cls, exact) if one.node for name in self._stores.own[one.node])
        recorded = (name for name, field in self.record(cls).items() if field.is_stored)
        return tuple(sorted({*stored, *recorded}))

    def _field(self, cls: ClassInfo, exact: bool, name: str) -> Field | None:
        holders = self._holders.get(name, ())
        storers: list[ir.Function] = []
        annotated = False
        for one in self.related(cls, exact):
            if one.node is None:
                annotated |= name in one.made_fields
            elif one.node in holders:
                storers += self._stores.own[one.node].get(name, ())
                annotated |= self._is_instance_annotation(one, one.node, name)
        if not storers and not annotated:
            return None
        declared = next(filter(None, (self.declared_in(base, name) for base in cls.mro)), NO_TYPE)
        family = [cls] if exact else self._hierarchy.family(cls)
        certain = name not in self._stores.deleted and all(name in self._set_first(one) for one in family)
        exposed = any(self._openings.of_attribute(cls, exact, name))
        return Field(declared, tuple(storers), certain, exposed, name in self._stores.foreign)

    def _has_room(self, cls: ClassInfo, name: str) -> bool:
        """Whether an instance takes any value under that name: in its `__dict__`, or in a slot."""
        member = self._hierarchy.member(cls, name)
        if cls.node is None or (member is not None and member.symbol is not None):
            return False
        slots = [self._slots(base, node) for base, node in cls.project_bases()]
        return any(one is None or name in one for one in slots)

    def has_data_members(self, cls: ClassInfo) -> bool:
        """Whether it declares anything but plain methods."""
        bindings = (one for _, node in cls.project_bases() for each in node.bindings.values() for one in each)
        return any(type(one) is not ir.Define or one.function.decorators for one in bindings)

    def _slots(self, cls: ClassInfo, node: ir.Class) -> set[object] | None:
        """Those that are written out. None if the class adds a `__dict__`."""
        if bindings := node.bindings.get("__slots__"):
            return {one.value for one in walk(*bindings) if type(one) is ir.Const}
        has_slots = cls.builder == "attrs" or any(keyword_value(one, "slots") for one in node.decorators)
        return set(self.record(cls)) if has_slots else None

    def _is_instance_annotation(self, cls: ClassInfo, node: ir.Class, name: str) -> bool:
        for binding in node.bindings.get(name, ()):
            if isinstance(binding, ir.Assign) and binding.annotation is not None and node.parent:
                head = self._annotations.head(binding.annotation, node.parent, node)
                return head != "typing.ClassVar" and (
                    binding.value is None if cls.record is None else not self._is_managed(node, name)
                )
        return False

    def _is_managed(self, node: ir.Class, name: str) -> bool:
        """Whether a record's field is a property or a data descriptor, which comes before the instance."""
        assert node.parent is not None
        match node.bindings[name][-1]:
            case ir.Define(function=function):
                return bool(function.decorators)
            case ir.Assign(value=ir.Call(func=func)):
                made = self._hierarchy.class_of(self._names.resolve(func, node.parent, node))
                return made is not None and self._hierarchy.defines(made, True, "__set__")
        return False

    def _declared_in(self, cls: ClassInfo, name: str) -> Types | None:
        node = cls.node
        if node is None or node.parent is None:
            return None
        for binding in node.bindings.get(name, ()):
            if isinstance(binding, ir.Assign) and binding.annotation is not None:
                return self._annotations.types(binding.annotation, node.parent, node)
        for method in self._stores.own[node].get(name, ()):
            for one in statements(method.body):
                if isinstance(one, ir.Assign) and one.annotation and name in _assigned(one, method):
                    return self._annotations.types(one.annotation, method)
        return None

    def _initialised(self, cls: ClassInfo) -> set[str]:
        """The attributes that exactly that class's constructors set before other code sees the instance."""
        found: set[str] = set()
        is_record = self._hierarchy.record_initialiser(cls) is not None
        for constructor in CONSTRUCTORS if is_record else ("__init__", "__new__"):
            self._follow(cls, cls.mro, constructor, found)
        return found

    def _follow(self, cls: ClassInfo, bases: list[ClassInfo], constructor: str, found: set[str]) -> bool:
        """Adds what the first such method in the bases sets. False if others may have seen the instance."""
        for index, base in enumerate(bases):
            match effective(base.node.bindings.get(constructor, [])) if base.node else []:
                case [ir.Define(function=method)]:
                    return self._follow_method(cls, bases[index + 1 :], method, found)
                case [_, *_]:
                    return False
                case _ if constructor == "__init__" and base.record is not None and base.has_own_constructor:
                    found.update(
                        name
                        for name, field in self.record(base).items()
                        if field.is_stored and (field.in_constructor or field.has_factory)
                    )
                    break
        return True

    def _follow_method(
        self, cls: ClassInfo, bases: list[ClassInfo], method: ir.Function, found: set[str]
    ) -> bool:
        for statement in method.body:
            inherited = self._inherited_by(statement, method, bases)
            if inherited is not None:
                if not self._follow(cls, inherited, method.name, found):
                    return False
            elif self._shows_instance(cls, statement, method):
                return False
            elif isinstance(statement, ir.Assign) and statement.value is not None:
                found.update(_assigned(statement, method))
            elif any(isinstance(inner, ir.Return) for inner in statements([statement])):
                break
        return True

    def _inherited_by(
        self, statement: ir.Stmt, method: ir.Function, bases: list[ClassInfo]
    ) -> list[ClassInfo] | None:
        """Where to look on, if the statement calls a base's method of the same name."""
        match statement:
            case ir.Eval(value=ir.Call(func=ir.Attribute(value=holder, name=name))) if name == method.name:
                found = self._names.resolve(holder.func if type(holder) is ir.Call else holder, method)
                if self._names.dotted(found) == "builtins.super":
                    return bases
                base = self._hierarchy.class_of(found)
                return bases[bases.index(base) :] if base in bases else None
        return None

    def _shows_instance(self, cls: ClassInfo, statement: ir.Stmt, method: ir.Function) -> bool:
        """Whether it uses `self` for anything but its plain attributes. That code finds it unfinished."""
        nodes, receiver = list(walk(statement)), receiver_name(method)
        own = [one for one in nodes if type(one) is ir.Attribute and is_own_attribute(method, one)]
        members = (self._hierarchy.member(cls, one.name) for one in own)
        return (
            sum(type(one) is ir.Name and one.name == receiver for one in nodes) > len(own)
            or any(type(one) is ir.Call and one.func in own for one in nodes)
            or any(
                type(each) is ir.Define for one in members if one for each in self._hierarchy.bindings(one)
            )
        )

    def _record(self, cls: ClassInfo) -> dict[str, RecordField]:
        fields: dict[str, RecordField] = {}
        for base in reversed(cls.mro):
            fields |= {name: RecordField(name, base) for name in base.made_fields}
            if base.record is not None and base.node is not None:
                fields |= {field.name: field for field in self._record_fields(base, base.node)}
        return fields

    def _record_fields(self, cls: ClassInfo, node: ir.Class) -> Iterator[RecordField]:
        by_keyword = cls.record == "model" or any(keyword_is(one, "kw_only", True) for one in node.decorators)
        own = {binding for bindings in node.bindings.values() for binding in bindings}
        for statement in statements(node.body):
            if not isinstance(statement, ir.Assign) or statement not in own or node.parent is None:
                continue
            target, value, annotation = statement.targets[0], statement.value, statement.annotation
            is_made = value is not None and self.is_field_call(value, node)
            head = self._annotations.head(annotation, node.parent, node) if annotation else ""
            by_keyword |= head == "dataclasses.KW_ONLY"
            if not isinstance(target, ir.Name) or not (annotation or is_made) or head in _NO_FIELDS:
                continue
            option = keyword_value(value, "kw_only") if is_made else None
            yield RecordField(
                target.name,
                cls,
                has_default=value is not None and (not is_made or _may_give_default(value)),
                has_factory=is_made and field_factory(value) is not None,
                in_constructor=not (is_made and keyword_is(value, "init", False)),
                is_stored=head != "dataclasses.InitVar",
                is_keyword_only=by_keyword if option is None else not keyword_is(value, "kw_only", False),
            )

    def is_field_call(self, value: ir.Expr, node: ir.Class) -> bool:
        if not isinstance(value, ir.Call) or node.parent is None:
            return False
        return self._names.decorator_name(value, node.parent, node) in FIELD_MAKERS


def _is_annotated(binding: ir.Node) -> bool:
    return type(binding) is ir.Assign and binding.annotation is not None


def _may_give_default(call: ir.Expr) -> bool:
    return field_default(call) is not None or any(type(one) is ir.Starred for one in children(call))


def field_default(call: ir.Expr | None) -> ir.Expr | None:
    first = call.args[0] if isinstance(call, ir.Call) and call.args else None
    return keyword_value(call, "default") if isinstance(first, ir.Keyword | ir.Starred) else first


def field_factory(call: ir.Expr | None) -> ir.Expr | None:
    return keyword_value(call, "default_factory") or keyword_value(call, "factory")


def _assigned(statement: ir.Assign, method: ir.Function) -> list[str]:
    targets = (one for t in statement.targets for one in (t.items if isinstance(t, ir.Display) else [t]))
    return [one.name for one in targets if isinstance(one, ir.Attribute) and is_own_attribute(method, one)]
