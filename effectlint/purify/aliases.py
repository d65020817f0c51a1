"""Refuses a function in which a container that it changes may have a second name.

The pure version changes a copy. Any other path to the container would go on seeing the original.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

from effectlint.algebra.locations import ITEMS, KEYS, Location, Root
from effectlint.inference import events
from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.values import UNTYPED, ModuleName, Type
from effectlint.ir import nodes as ir
from effectlint.purify import variables
from effectlint.purify.borrowing import is_borrowed, is_bound_afresh
from effectlint.purify.callers import Callers
from effectlint.purify.confinement import Confinement, is_confined_by
from effectlint.purify.containers import HOLDERS
from effectlint.purify.flow import Flow
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.reflection import namespaces
from effectlint.purify.tree import Tree, inside, method_call

_DEEPEST_TYPE = 4


def _may_be_view(cls: ClassInfo) -> bool:
    """Whether a library's code, which is not followed, may read a container in place of the object."""
    bases = cls.mro[:-1] or [cls]
    return not all(one.node or one.atomic or one.is_interface or one.name in HOLDERS for one in bases)


class Aliases:
    def __init__(self, tree: Tree, callers: Callers, confinement: Confinement) -> None:
        self._tree, self._callers = tree, callers
        self._program = tree.facts.program
        self._is_confined = confinement.is_confined
        #: The globals that are apart from an argument only because no code of the project passes them.
        self.assumed_apart: dict[str, None] = {}

    def check(self, plan: Plan, flow: Flow) -> None:
        self._check_uses(plan)
        self._check_module(plan)
        lasting = [one for one in plan.containers if one.kind != "local"]
        for one, other in combinations(lasting, 2):
            first, second = plan.containers[one], plan.containers[other]
            if not self._are_compatible(first.type, second.type):
                continue
            if first.locations & second.locations or not self._are_apart(plan, one, other, is_typed=True):
                reason = f"it changes both `{one.name}` and `{other.name}`, which may be the same object"
                raise self._tree.refusal(reason, second.node)
        types = self._types_by_place(plan)
        for node, state in flow.before.items():
            written = set(state.written)
            # `a.extend(b)` is done reading `b` before it writes; a lazy argument is not.
            if node in plan.gradual and not self._takes_plain_arguments(node):
                written |= plan.changes[node]
            for variable in (one for one in lasting if one in written):
                for read in self._reads(plan, node):
                    self._check_read(plan, variable, read, node, types)

    def _check_uses(self, plan: Plan) -> None:
        tree = self._tree
        for node, variable in plan.mentions.items():
            if variable not in plan.containers:
                continue
            statement = tree.statement_of(node)
            if variable.kind == "local" and (is_bound_afresh(tree, node) or isinstance(statement, ir.Return)):
                continue
            if variables.is_target(tree, node):
                if tree.parent[node] not in plan.changes and not self._is_in_place(node):
                    reason = f"it both changes the container `{variable.name}` and assigns the name"
                    raise tree.refusal(reason, statement)
            elif not (is_borrowed(tree, node) or self._is_handed_on(plan, node, variable)):
                reason = (
                    f"it changes `{variable.name}` and also gives it a second name, which would be the copy's"
                )
                raise tree.refusal(reason, statement)

    def _check_module(self, plan: Plan) -> None:
        """A global is also an attribute of its module, which a parameter or another variable may hold."""
        written = {
            one.name.rpartition(".")[2]: one for one in plan.outputs if one.kind in ("global", "attribute")
        }
        for function in self._tree.reached_from(plan.function):
            tree = self._tree.of(function)
            for node in inside(*function.body):
                if isinstance(node, ir.Attribute) and node.name in written and node not in plan.mentions:
                    is_parameter = isinstance(node.value, ir.Name) and node.value.scope is ir.Scope.LOCAL
                    for one in self._callers.types_of(tree, node.value):
                        is_module = one.cls is not None and one.cls.name == "types.ModuleType"
                        is_foreign = isinstance(one.detail, ModuleName) and one.detail.top is None
                        is_unknown = one.cls is None and (not is_parameter or self._callers.direct(function))
                        if (is_module and not is_foreign) or is_unknown:
                            reason = (
                                f"{tree.quote(node)} may be `{written[node.name].name}` under another name"
                            )
                            raise tree.refusal(reason, node)

    @cached_property
    def _hands_out_attributes(self) -> bool:
        """Whether the project lets go of the dict in which some object has its attributes."""
        return any(
            not is_listing and not is_confined_by(tree, node)
            for tree, node, _, is_listing in namespaces(self._tree)
        )

    def _is_in_place(self, target: ir.Node) -> bool:
        return isinstance(self._tree.parent[target], ir.AugAssign)

    def _is_handed_on(self, plan: Plan, node: ir.Node, variable: Variable) -> bool:
        """Whether it is what the function always returns, or goes to a callee that changes it in turn."""
        parent = self._tree.parent[node]
        if isinstance(parent, ir.Return):
            return variable == plan.returned and self._tree.function_of[node] is plan.function
        call = self._tree.parent[parent] if isinstance(parent, ir.Keyword) else parent
        site = plan.sites.get(call) if isinstance(call, ir.Call) else None
        return site is not None and any(site.arguments.get(one.name) is node for one in site.passed)

    def _takes_plain_arguments(self, node: ir.Node) -> bool:
        method = method_call(node)
        given = [node.value] if isinstance(node, ir.AugAssign) else method[2] if method else None
        is_ours = any(one.kind == events.CALL for one in self._tree.events(node))
        whole = {"builtins.list", "builtins.set", "builtins.dict", "builtins.tuple"}
        return given is not None and not is_ours and all(self._tree.classes(one) <= whole for one in given)

    def _reads(self, plan: Plan, node: ir.Node) -> Iterator[Location]:
        facts = self._tree.facts
        for event in self._tree.events(node):
            if event.kind == events.READ:
                yield event.payload
            elif event.kind == events.CALL:
                yield from facts.reads.through(event.payload, facts.record(plan.function).heap)
                yield from sorted(facts.reads.absolute(event.payload.callee), key=repr)

    def _types_by_place(self, plan: Plan) -> dict[Location, set[Type]]:
        """The types of the objects that the function, or anything it calls, comes across."""
        facts = self._tree.facts
        found: dict[Location, set[Type]] = defaultdict(set)
        for function in self._tree.reached_from(plan.function):
            for value in facts.record(function).values.values():
                for one, place in value:
                    if place is not None and (function is plan.function or place.kind is not Root.PARAMETER):
                        found[place].add(one)
        return found

    def _check_read(
        self, plan: Plan, variable: Variable, read: Location, node: ir.Node, types: dict[Location, set[Type]]
    ) -> None:
        container, holder = plan.containers[variable], read.parent
        if holder is None or read.field[0] not in "[*":
            may_be_namespace = container.class_name == "builtins.dict" and not self._is_confined(variable)
            is_attribute = read.kind is Root.GLOBAL or holder is not None
            if (
                may_be_namespace
                and is_attribute
                and read not in container.locations
                and self._hands_out_attributes
            ):
                reason = f"it reads `{read}` after it changes `{variable.name}`, which may be its `__dict__`"
                raise self._tree.refusal(reason, node)
            return
        if holder.kind is Root.FRESH and (holder.parent is None or self._is_confined(variable)):
            return
        other = self._variable_at(plan, holder)
        if holder in container.locations and other in (variable, None) and not self._has_twin(plan, variable):
            return
        is_deep = read.field[0] == "*"
        candidates = self._types_at(holder, types)
        if holder.root in container.locations and holder.field[0] == "[":
            # An item of unknown type is not taken to be the container itself.
            candidates = {one for one in candidates if one.cls is not None}
        if not any(self._may_be(one, container.type, _DEEPEST_TYPE * is_deep) for one in candidates):
            return
        is_typed = any(one.cls is not None for one in candidates)
        if self._are_apart(plan, variable, None if is_deep else other, is_typed=is_typed):
            return
        advice = "" if is_typed else "; an annotation may tell them apart"
        name = other.name if other and other != variable else str(holder)
        reason = (
            f"it reads `{name}` after it changes `{variable.name}`, and that may be the same object{advice}"
        )
        raise self._tree.refusal(reason, node)

    def _has_twin(self, plan: Plan, variable: Variable) -> bool:
        """Whether the function knows the container under a second global name, as after `b = a`."""
        places = plan.containers[variable].locations
        return any(
            other != variable
            and other.is_shared
            and any(place in places for node in nodes for _, place in self._tree.value(node))
            for other, nodes in variables.mentions_in(self._tree, plan.function).items()
        )

    def _types_at(self, place: Location, types: dict[Location, set[Type]]) -> set[Type]:
        if place in types or place.parent is None or place.field not in (ITEMS, KEYS):
            return types.get(place) or {UNTYPED}
        contents = self._program.contents.of
        return {each for one in self._types_at(place.parent, types) for each in contents(one, place.field)}

    def _may_be(self, one: Type, container: Type, depth: int) -> bool:
        """Whether an object of this type may be the container, or hold it within so many steps."""
        if one.atomic:
            return False
        if self._are_compatible(one, container):
            return True
        if one.cls is not None and (_may_be_view(one.cls) or (depth > 0 and one.cls.record)):
            return True
        inner = (each for field in (ITEMS, KEYS) for each in self._program.contents.of(one, field))
        return depth > 0 and any(self._may_be(each, container, depth - 1) for each in inner)

    def _variable_at(self, plan: Plan, place: Location) -> Variable | None:
        top = self._tree.unit.module.top
        if place.parent is not None:
            return None
        if place.kind is Root.PARAMETER:
            return Variable("parameter", place.field, plan.function)
        if place.kind is Root.FREE and isinstance(place.origin, ir.Function):
            return Variable("free", place.field, place.origin)
        module, _, name = place.field.rpartition(".")
        return Variable("global", name, top) if module == self._tree.unit.name else None

    def _are_apart(self, plan: Plan, one: Variable, other: Variable | None, *, is_typed: bool) -> bool:
        pair = [one] if other is None else [one, other]
        confined = next((each for each in pair if self._is_confined(each)), None)
        if confined is None:
            return False
        is_open = confined.kind == "global" and not confined.name.startswith("_")
        if is_open and is_typed and any(each.kind == "parameter" for each in pair):
            # Code outside the project could pass it. The project's own calls must show that this is not done.
            self.assumed_apart[confined.name] = None
            return bool(self._callers.direct(plan.function))
        return True

    def _are_compatible(self, one: Type, other: Type) -> bool:
        """Whether one object may have both types."""
        if one.cls is None or other.cls is None:
            return True
        if one.cls is other.cls:
            pairs = zip(one.args, other.args, strict=False)
            return all(any(self._are_alike(a, b) for a in first for b in second) for first, second in pairs)
        is_above = one.cls.name in other.cls.ancestry or one.cls.is_interface or one.cls.is_protocol
        is_below = other.cls.name in one.cls.ancestry
        has_common_subclass = not (one.exact or other.exact) and any(
            other.cls in each.mro for each in self._program.hierarchy.family(one.cls)
        )
        return (is_above and not one.exact) or (is_below and not other.exact) or has_common_subclass

    def _are_alike(self, one: Type, other: Type) -> bool:
        numbers = {"builtins.bool", "builtins.int", "builtins.float", "builtins.complex"}
        names = {each.cls.name if each.cls else "" for each in (one, other)}
        return names <= numbers or self._are_compatible(one, other) or self._are_compatible(other, one)
