"""What a global stands for, under a name that means the same in two analyses."""

from __future__ import annotations

from dataclasses import dataclass, replace

from effectlint.inference.facts import Facts
from effectlint.inference.program.names import Definition, Variable
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.models.symbols import Symbol


@dataclass(frozen=True, slots=True)
class Global:
    name: str
    found: Definition
    may_change: bool = False
    may_be_unbound: bool = False
    # It may be changed in a way that no summary shows, as through the dict of its module.
    is_open: bool = False

    @property
    def is_fixed(self) -> bool:
        return not (self.may_change or self.may_be_unbound)


def global_named(facts: Facts, unit: Unit, name: str) -> Global:
    program = facts.program
    found = program.names.global_name(unit, name)
    is_own = isinstance(found, Variable) and found.unit is unit
    may_be_hidden = program.variables.doubts(unit, name)
    if not is_own and (may_be_hidden or name.startswith("__") or isinstance(found, str)):
        return Global(f"{unit.name}.{name}", found, True, isinstance(found, str), bool(may_be_hidden))
    meant = _followed(facts, found)
    if meant.may_change and not is_own and isinstance(found, Variable):
        # A star import made a copy, which later changes of the original do not reach.
        return Global(f"{unit.name}.{name}", found, True, meant.may_be_unbound)
    return meant


def dotted_global(facts: Facts, unit: Unit, node: ir.Expr) -> Global | None:
    """For a global, or an attribute of the module that a global certainly holds."""
    if isinstance(node, ir.Name) and node.scope is ir.Scope.GLOBAL:
        meant = global_named(facts, unit, node.name)
        return replace(meant, may_be_unbound=True) if _may_come_first(facts, unit, node) else meant
    if isinstance(node, ir.Attribute):
        base = dotted_global(facts, unit, node.value)
        if base is not None and base.is_fixed and isinstance(base.found, ModuleName):
            found = facts.program.names.attribute(base.found, node.name, unit)
            # A module's `__getattr__` may compute what it does not define.
            is_open = base.found.top and facts.program.variables.doubts_of_member(base.found.top, node.name)
            return None if isinstance(found, str) or is_open else _followed(facts, found)
    return None


def defined_function(facts: Facts, meant: Global | None) -> ir.Function | None:
    """The function whose `def` is the only thing that ever binds the global."""
    if meant is None or not meant.is_fixed or not isinstance(meant.found, Variable):
        return None
    definition = facts.program.variables.traits(meant.found).definition
    return definition if isinstance(definition, ir.Function) else None


def _may_come_first(facts: Facts, unit: Unit, node: ir.Name) -> bool:
    """Whether the top level may run this use of one of its globals before it binds that."""
    if node.name not in unit.module.top.bindings:
        return False
    variables = facts.program.variables
    bound_from = variables.traits(Variable(unit, node.name)).bound_from
    return node.start < bound_from and variables.runs_own_code(unit, node.start, bound_from)


def _followed(facts: Facts, found: Definition) -> Global:
    """An import leads on to what it imports, unless either end may be rebound."""
    program = facts.program
    if isinstance(found, Variable):
        traits = program.variables.traits(found)
        own = Global(str(found), found, traits.may_change, not traits.is_bound, bool(traits.doubts))
        if own.is_fixed and isinstance(traits.definition, Variable | Symbol | ModuleName):
            imported = _followed(facts, traits.definition)
            return imported if imported.is_fixed else own
        return own
    if isinstance(found, Symbol):
        module, _, name = found.name.rpartition(".")
        # Attributes are often named like built-ins, so for those it takes a store that is traced.
        is_stored = name in program.stores.foreign and (
            module != "builtins" or bool(facts.changes.writers(program.global_location(found.name)))
        )
        is_assigned = is_stored or bool(program.openings.of_symbol(found))
        return Global(found.name, found, is_assigned or found.kind == "variable")
    if isinstance(found, ModuleName):
        return Global(f"module {found.name}", found)
    return Global(program.names.dotted(found), found, True, True)
