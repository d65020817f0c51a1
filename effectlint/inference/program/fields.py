"""The attributes of instances, as class bodies and constructors declare them."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property

from effectlint.inference.program.annotations import Annotations
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.hierarchy import Hierarchy, keyword_is, keyword_value
from effectlint.inference.program.stores import StoreIndex, is_own_attribute
from effectlint.inference.values import NO_TYPE, Types
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements, walk

CONSTRUCTORS = ("__init__", "__post_init__", "__attrs_post_init__", "__new__")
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


class Fields:
    def __init__(self, hierarchy: Hierarchy, annotations: Annotations, stores: StoreIndex) -> None:
        self._hierarchy, self._annotations, self._stores = hierarchy, annotations, stores
        self._names = hierarchy.names
        self.related = cache(self._related)
        self.field = cache(self._field)
        self.record = cache(self._record)
        self.declared_in = cache(self._declared_in)
        self._first_stores = cache(_first_stores)
        self.computes_attributes = cache(self._computes_attributes)

    def _related(self, cls: ClassInfo, exact: bool) -> dict[ClassInfo, None]:
        """The classes whose methods may run on such an instance."""
        family = [cls] if exact else self._hierarchy.instances(cls)
        return {base: None for one in family for base in one.mro if base.library is None}

    def _computes_attributes(self, cls: ClassInfo, exact: bool) -> bool:
        scopes = (one.node.parent for one in self.related(cls, exact) if one.node is not None)
        return any(
            scope and self._names.unit_of[scope] in self._stores.computes_attributes for scope in scopes
        )

    @cached_property
    def _holders(self) -> dict[str, set[ir.Class]]:
        """For each name, the classes that assign it on `self` or annotate it."""
        found: dict[str, set[ir.Class]] = defaultdict(set)
        for node in (cls.node for cls in self._hierarchy.classes if cls.node):
            annotated = (name for name, nodes in node.bindings.items() if any(map(_is_annotated, nodes)))
            for name in (*self._stores.own[node], *annotated):
                found[name].add(node)
        return found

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
        certain = name not in self._stores.deleted and (
            name in self.record(cls) or any(self._always_assigns(one, cls, name) for one in storers)
        )
        exposed = name in self._stores.patched or self.computes_attributes(cls, exact)
        return Field(declared, tuple(storers), certain, exposed, name in self._stores.foreign)

    def _is_instance_annotation(self, cls: ClassInfo, node: ir.Class, name: str) -> bool:
        for binding in node.bindings.get(name, ()):
            if isinstance(binding, ir.Assign) and binding.annotation is not None and node.parent:
                head = self._annotations.head(binding.annotation, node.parent, node)
                return head != "typing.ClassVar" and (binding.value is None or cls.record is not None)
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

    def _always_assigns(self, method: ir.Function, cls: ClassInfo, name: str) -> bool:
        if method.name not in CONSTRUCTORS or method.owner is None:
            return False
        return self._hierarchy.of(method.owner) in cls.mro and self._first_stores(method).get(name, False)

    def _record(self, cls: ClassInfo) -> dict[str, RecordField]:
        fields: dict[str, RecordField] = {}
        for base in reversed(cls.mro):
            fields |= {name: RecordField(name, base) for name in base.made_fields}
            if base.record is not None and base.node is not None:
                for statement in base.node.body:
                    if field := self._record_field(base, base.node, statement):
                        fields[field.name] = field
        return fields

    def _record_field(self, cls: ClassInfo, node: ir.Class, statement: ir.Stmt) -> RecordField | None:
        if not isinstance(statement, ir.Assign) or node.parent is None:
            return None
        target, value = statement.targets[0], statement.value
        is_made = value is not None and self.is_field_call(value, node)
        if not isinstance(target, ir.Name) or not (statement.annotation or is_made):
            return None
        head = self._annotations.head(statement.annotation, node.parent, node) if statement.annotation else ""
        if head in ("typing.ClassVar", "dataclasses.KW_ONLY"):
            return None
        return RecordField(
            target.name,
            cls,
            has_default=value is not None and (not is_made or field_default(value) is not None),
            has_factory=is_made and field_factory(value) is not None,
            in_constructor=not (is_made and keyword_is(value, "init", False)),
            is_stored=head != "dataclasses.InitVar",
        )

    def is_field_call(self, value: ir.Expr, node: ir.Class) -> bool:
        if not isinstance(value, ir.Call) or node.parent is None:
            return False
        return self._names.decorator_name(value, node.parent, node) in FIELD_MAKERS


def _is_annotated(binding: ir.Node) -> bool:
    return type(binding) is ir.Assign and binding.annotation is not None


def field_default(call: ir.Expr | None) -> ir.Expr | None:
    first = call.args[0] if isinstance(call, ir.Call) and call.args else None
    return keyword_value(call, "default") if isinstance(first, ir.Keyword | ir.Starred) else first


def field_factory(call: ir.Expr | None) -> ir.Expr | None:
    return keyword_value(call, "default_factory") or keyword_value(call, "factory")


def _first_stores(method: ir.Function) -> dict[str, bool]:
    """The attributes that it names before anything can see the instance, and whether each gets a value."""
    found: dict[str, bool] = {}
    for statement in method.body:
        if isinstance(statement, ir.Assign):
            for name in _assigned(statement, method):
                found.setdefault(name, statement.value is not None)
        may_return = any(isinstance(inner, ir.Return) for inner in statements([statement]))
        if may_return or _runs_own_method(statement, method):
            break
    return found


def _runs_own_method(statement: ir.Stmt, method: ir.Function) -> bool:
    """Such a method finds the instance unfinished."""
    calls = (one.func for one in walk(statement) if type(one) is ir.Call)
    return any(type(one) is ir.Attribute and is_own_attribute(method, one) for one in calls)


def _assigned(statement: ir.Assign, method: ir.Function) -> list[str]:
    targets = (one for t in statement.targets for one in (t.items if isinstance(t, ir.Display) else [t]))
    return [one.name for one in targets if isinstance(one, ir.Attribute) and is_own_attribute(method, one)]
