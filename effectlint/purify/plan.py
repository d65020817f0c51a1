"""What a function takes and gives back once it is pure."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from effectlint.algebra.locations import Location
from effectlint.inference.values import Type
from effectlint.ir import nodes as ir


@dataclass(frozen=True, slots=True)
class Variable:
    """An `attribute` is one of a module or a class, such as `config.rate`. `owner` binds the name."""

    kind: Literal["global", "free", "attribute", "parameter", "local"]
    name: str
    owner: ir.Function

    @property
    def is_shared(self) -> bool:
        return self.kind not in ("parameter", "local")


@dataclass(slots=True)
class Container:
    """A built-in container that a function changes."""

    type: Type
    locations: set[Location]
    # The first place where it is changed.
    node: ir.Node
    # What changes it, here or in a callee.
    operations: set[ir.Node] = field(default_factory=set)
    is_changed_here: bool = False
    # Whether a key, member or index may go, whether one may come, and whether an item is assigned.
    may_shrink: bool = False
    may_grow: bool = False
    stores_items: bool = False

    def add_changes_of(self, other: Container) -> None:
        self.operations |= other.operations
        self.may_shrink |= other.may_shrink
        self.may_grow |= other.may_grow
        self.stores_items |= other.stores_items

    @property
    def may_replace(self) -> bool:
        """Whether a key or a member may give way to another, which may be an equal one."""
        return self.may_shrink and self.may_grow

    @property
    def class_name(self) -> str:
        return self.type.cls.name if self.type.cls else ""


@dataclass(eq=False, slots=True)
class Site:
    """A call of a function that is translated too."""

    callee: Plan
    # The argument for each parameter that is given outright.
    arguments: dict[str, ir.Expr]
    # The caller's variable for each container that the callee changes. None for one made on the spot.
    passed: dict[Variable, Variable | None] = field(default_factory=dict)

    def in_caller(self, variable: Variable) -> Variable | None:
        return variable if variable.is_shared else self.passed.get(variable)

    @property
    def written(self) -> list[Variable]:
        return [found for one in self.callee.outputs if (found := self.in_caller(one))]


@dataclass(eq=False, slots=True)
class Plan:
    function: ir.Function
    # Every mention of a variable that is passed in or given back, in inner functions too.
    mentions: dict[ir.Node, Variable] = field(default_factory=dict)
    rebound: dict[Variable, ir.Node] = field(default_factory=dict)
    containers: dict[Variable, Container] = field(default_factory=dict)
    # The operations of its own body that change containers. Those in `gradual` may stop half way.
    changes: dict[ir.Node, set[Variable]] = field(default_factory=dict)
    gradual: set[ir.Node] = field(default_factory=set)
    sites: dict[ir.Call, Site] = field(default_factory=dict)
    # The shared variables that it takes, and all that it gives back, in the order of their definitions.
    inputs: list[Variable] = field(default_factory=list)
    outputs: list[Variable] = field(default_factory=list)
    falls_through: bool = False
    has_result: bool = False
    # The container that it changes and always returns.
    returned: Variable | None = None

    @property
    def pure_name(self) -> str:
        return f"{self.function.name}_pure"

    @property
    def variables(self) -> list[Variable]:
        return list(dict.fromkeys([*self.inputs, *self.outputs]))
