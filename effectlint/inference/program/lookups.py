"""All that the syntax tells of one attribute of a class, or of one global, gathered once."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from effectlint.algebra import hazards
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.fields import Field
from effectlint.inference.program.hierarchy import Member
from effectlint.inference.program.names import Definition, Variable
from effectlint.inference.values import NO_TYPE, Code, ModuleName, Types, Value
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.models.symbols import Symbol

if TYPE_CHECKING:
    from effectlint.inference.program.program import Program

MODULE_STRINGS = frozenset({"__name__", "__file__", "__package__", "__doc__"})


class Lookup(NamedTuple):
    """An attribute of an instance."""

    # The members that it may be, and those of them that are no stubs.
    present: tuple[Member, ...]
    concrete: tuple[Member, ...]
    # It is a library's member of a library's object, and nothing else below counts.
    is_of_library: bool = False
    field: Field | None = None
    # Some instance may lack it.
    is_absent: bool = False
    # An attribute of that name is assigned or patched from outside a class.
    is_stored: bool = False
    # The hazards of its being something else than all this says.
    doubts: int = 0
    # The project's `__getattribute__` and `__getattr__`, where they apply.
    hooks: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Fixed:
    """A global that always is the same function, class or module."""

    value: Value
    # The offset from which its own file has it. No other file is concerned with that.
    bound_from: int = field(compare=False)


class Lookups:
    def __init__(self, program: Program) -> None:
        self._program, self._hierarchy, self._stores = program, program.hierarchy, program.stores
        self._openings = program.openings
        self.attribute = cache(self._attribute)
        self.overrides = cache(self._overrides)
        self.fixed = cache(self._fixed)
        self.says_nothing = cache(self._says_nothing)
        self.declared_result = cache(self._declared_result)
        self.doubts = cache(self._doubts)
        self._may_be_altered = cache(_may_be_altered)

    def _attribute(self, cls: ClassInfo, exact: bool, name: str, skipping: ClassInfo | None) -> Lookup:
        fields, found = self._program.fields, self._hierarchy.dispatch(cls, exact, name, skipping)
        if cls.library is not None and len(found) == 1 and (member := found[0]) and member.symbol:
            return Lookup(
                (member,), (member,), True, doubts=self._openings.of_attribute(cls, exact, name).on_class
            )
        own = None if skipping else fields.field(cls, exact, name)
        present = tuple([one for one in found if one is not None and not (own and one.is_unknown)])
        if own and name in fields.record(cls):
            present = tuple([one for one in present if one.owner.record is None])
        is_absent = (None in found or not present) and not (own and own.is_certain)
        hooks = ("__getattribute__", "__getattr__") if is_absent else ("__getattribute__",)
        # A call of the instance looks at its class alone.
        has_hooks = not skipping and name != "__call__"
        return Lookup(
            present,
            self._concrete(present),
            False,
            own,
            is_absent,
            self._openings.is_stored(name),
            self._doubts_of_instance(cls, exact, name, present),
            tuple([one for one in hooks if has_hooks and self._hierarchy.defines(cls, exact, one)]),
        )

    def of_class(
        self, cls: ClassInfo, exact: bool, name: str, skipping: ClassInfo | None
    ) -> tuple[Member, ...]:
        """The members that the class itself may have under that name."""
        return self._concrete(tuple(filter(None, self._hierarchy.dispatch(cls, exact, name, skipping))))

    def _overrides(self, cls: ClassInfo, exact: bool) -> tuple[str, ...]:
        """The methods of library classes, other than `object`, that the project may have replaced."""
        found: set[str] = set()
        for one in [cls] if exact else self._hierarchy.family(cls):
            libraries = [base.name for base in one.mro[:-1] if base.library is not None]
            for _, node in one.project_bases():
                methods = (name for name, nodes in node.bindings.items() if isinstance(nodes[0], ir.Define))
                declares = self._program.library.declares
                found.update(name for name in methods if any(declares(base, name) for base in libraries))
        return tuple(sorted(found))

    def may_be_assigned(self, cls: ClassInfo, exact: bool, name: str) -> bool:
        return self._openings.is_stored(name) or bool(self._program.fields.field(cls, exact, name))

    def _concrete(self, found: tuple[Member, ...]) -> tuple[Member, ...]:
        """Leaves out the stubs, if anything overrides them."""
        if len(found) < 2:
            return found
        kept = [
            one for one in found if not ((method := self._sole_function(one)) and self.says_nothing(method))
        ]
        return tuple(kept) or found[:1]

    def _declared_result(self, member: Member) -> Types:
        method = self._sole_function(member)
        return self._program.annotations.of_signature(method.returns, method) if method else NO_TYPE

    def _says_nothing(self, method: ir.Function) -> bool:
        return self._program.functions.is_stub(method) and self._program.contracts.assumed(method) is None

    def _sole_function(self, member: Member) -> ir.Function | None:
        bindings = self._hierarchy.bindings(member)
        return bindings[0].function if bindings and isinstance(bindings[0], ir.Define) else None

    def _doubts_of_instance(self, cls: ClassInfo, exact: bool, name: str, present: tuple[Member, ...]) -> int:
        on_class, on_instance, deleted = self._openings.of_attribute(cls, exact, name)
        if not present:
            return on_class | deleted
        # An operator looks at the class alone, and a property comes before what the instance has.
        methods = [
            one.detail
            for member in present
            if member.owner.node
            for one, _ in self._program.methods(member) or ()
        ]
        if name.endswith("__") or any(type(one) is Code and "property" in one.wrappers for one in methods):
            on_instance = 0
        return self.doubts(cls, exact, name) | (on_instance if methods else on_instance & hazards.REPLACEABLE)

    def _doubts(self, cls: ClassInfo, exact: bool, name: str) -> int:
        """The hazards of taking a member of the class for what the class bodies say."""
        found = self._openings.of_attribute(cls, exact, name).on_class
        is_replaceable = self._is_overridable(cls, exact, name) or self._may_run_stub(cls, exact, name)
        return found | (hazards.REPLACEABLE if is_replaceable else 0)

    def _may_run_stub(self, cls: ClassInfo, exact: bool, name: str) -> bool:
        """Only the overrides of a stub are followed. Unless it is abstract, it may run all the same."""
        members = filter(None, self._hierarchy.dispatch(cls, exact, name))
        methods = (self._sole_function(one) for one in members if not self._program.is_abstract(one.owner))
        return not exact and any(one and self.says_nothing(one) for one in methods)

    def _is_overridable(self, cls: ClassInfo, exact: bool, name: str) -> bool:
        program, member = self._program, self._hierarchy.member(cls, name)
        if self._may_be_altered(cls):
            return True
        if name in self._stores.foreign and not (
            program.fields.field(cls, exact, name) or self._has_setter(member)
        ):
            return True
        if exact or cls.is_final or (name[0] == "_" and not name.endswith("__")):
            return False
        method = member and self._sole_function(member)
        return not (method and "typing.final" in program.functions.decorators(method))

    def _has_setter(self, member: Member | None) -> bool:
        """Then a store into an instance replaces nothing."""
        methods = self._program.methods(member) if member and member.owner.node else None
        return any(type(one.detail) is Code and "setter" in one.detail.wrappers for one, _ in methods or ())

    def _fixed(self, unit: Unit, name: str) -> Fixed | None:
        program = self._program
        if program.variables.doubts(unit, name):
            return None
        found, bound_from = program.names.global_name(unit, name), 0
        if type(found) is not Variable:
            if name in MODULE_STRINGS:
                return None
        elif found.unit is unit:
            traits = program.variables.traits(found)
            if not traits.is_bound:
                return None
            bound_from = traits.bound_from
        value = self._fixed_value(found)
        return Fixed(value, bound_from) if value else None

    def _fixed_value(self, found: Definition | None) -> Value | None:
        program = self._program
        if type(found) is Variable:
            traits = program.variables.traits(found)
            return None if traits.may_change else self._fixed_value(traits.definition)
        if type(found) is Symbol:
            is_changed = self._openings.is_stored(found.name.rpartition(".")[2]) or self._openings.of_symbol(
                found
            )
            return None if is_changed else program.value_of(found)
        return program.value_of(found) if isinstance(found, ModuleName | ir.Class | ir.Function) else None


def _may_be_altered(cls: ClassInfo) -> bool:
    return any(base.is_decorated or (base.metaclass and base.metaclass.library is None) for base in cls.mro)
