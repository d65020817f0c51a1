"""Refuses a function around which code may run that nothing calls by name.

A default factory would go on using the original state. A finaliser would run later, since the original keeps
what the copy lets go. And copying and writing back run methods that the function itself did not.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from effectlint.algebra import hazards
from effectlint.algebra.locations import ITEMS, KEYS, Root
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.values import UNTYPED, Type
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements
from effectlint.purify import containers
from effectlint.purify.callers import Callers
from effectlint.purify.failures import Failures
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.tree import Tree, inside, method_call
from effectlint.purify.variables import is_class_attribute, is_target

_DEFAULTDICT = "collections.defaultdict"
_DEEPEST_TYPE = 4


class Implicit:
    def __init__(self, tree: Tree, callers: Callers, failures: Failures) -> None:
        self._tree, self._callers, self._failures = tree, callers, failures
        self._facts = tree.facts

    def check(self, plan: Plan) -> None:
        tree = self._tree
        lookups = list(self._lookups(plan))
        for function, event in lookups:
            if self._facts.is_barrier(event):
                reason = "it looks up a key in what may be a `defaultdict` whose factory uses the state"
                raise tree.of(function).refusal(reason, event.anchor)
        for variable, container in plan.containers.items():
            if variable.kind != "local":
                self._check_class(plan, variable, [event.anchor for _, event in lookups])
            if container.class_name in (*containers.MAPPINGS, containers.SET):
                field = ITEMS if container.class_name == containers.SET else KEYS
                if any(self._objects(self._facts.program.contents.of(container.type, field))):
                    self._refuse_effects_of(
                        self._methods("__hash__", "__eq__"), f"writing back `{variable.name}` may run"
                    )
            if container.class_name == "builtins.bytearray":
                for other, call in tree.project_calls("builtins.memoryview"):
                    raise other.refusal(f"a view of `{variable.name}` may keep it from changing size", call)
        for node in plan.mentions:
            if isinstance(node, ir.Attribute) and is_class_attribute(tree, node):
                self._check_descriptor(node)
        for variable in plan.outputs:
            if objects := list(self._objects(self._held(plan, variable))):
                self._check_lifetimes(plan, variable, objects)

    def _lookups(self, plan: Plan) -> Iterator[tuple[ir.Function, Event]]:
        for function in self._tree.reached_from(plan.function):
            for event in self._facts.events(function):
                if event.kind == events.HAZARD and event.payload & hazards.INSERTS:
                    yield function, event

    def _check_class(self, plan: Plan, variable: Variable, lookups: list[ir.Node]) -> None:
        """An annotation admits subclasses. Those that the project is seen to pass must make no difference."""
        tree, container = self._tree, plan.containers[variable]
        nodes = (node for node, one in plan.mentions.items() if one == variable and isinstance(node, ir.Expr))
        types = {one for node in nodes for one in self._callers.types_of(tree, node)}
        defaults = (one.default for one in plan.function.params if one.name == variable.name and one.default)
        types |= {one for default in defaults if not variable.is_shared for one, _ in tree.value(default)}
        for cls in sorted({one.cls for one in types if one.cls}, key=str):
            if container.class_name not in cls.ancestry and not (cls.is_interface or cls.is_open):
                reason = f"`{variable.name}` may be given a `{cls}`, whatever its annotation says"
                raise tree.refusal(reason, container.node)
            is_foreign = cls.node is None and cls.name not in containers.CONTAINERS
            is_subclass = cls.name != container.class_name and container.class_name in cls.ancestry
            if is_subclass and (is_foreign or any(node.bindings for _, node in cls.project_bases())):
                reason = f"`{variable.name}` may be a `{cls}`, whose own methods a copy would not have"
                raise tree.refusal(reason, container.node)
        if container.class_name != "builtins.dict" or not lookups:
            return
        # In a `defaultdict`, a lookup is a write: an exception loses it, and a second name does not show it.
        is_lost = any(str(one) != "KeyError" for one in self._failures.escaping(plan) if one) or any(
            not isinstance(one, ir.Subscript) or plan.mentions.get(one.value) != variable for one in lookups
        )
        if is_lost and not all(one.exact and one.cls is container.type.cls for one in types):
            for other, call in tree.project_calls(_DEFAULTDICT):
                reason = f"`{variable.name}` may be a `defaultdict`, and a key that a lookup adds may be lost"
                raise other.refusal(reason, call, "makes one")

    def _check_descriptor(self, attribute: ir.Attribute) -> None:
        """The wrapper reads it once, however often the function did."""
        binds = self._facts.program.hierarchy.binds
        for other, node in self._tree.project_nodes(ir.Attribute):
            types = (one for one, _ in other.value(node) if node.name == attribute.name)
            if any(one.cls and one.cls.node and binds(one.cls, "__get__") for one in types):
                raise other.refusal(f"{self._tree.quote(attribute)} may be a descriptor", node)

    def _held(self, plan: Plan, variable: Variable) -> list[Type]:
        """What the function may drop the last reference to, by writing the variable."""
        if container := plan.containers.get(variable):
            only_appends = all(map(method_call, container.operations)) and not container.may_shrink
            return (
                [] if only_appends and container.class_name not in containers.MAPPINGS else [container.type]
            )
        tree, name = self._tree, variable.name.rpartition(".")[2]
        nodes = (one for one in inside(*variable.owner.body) if isinstance(one, ir.Name | ir.Attribute))
        uses = [one for one in nodes if one.name == name]
        # The assignments in sight do not tell what a parameter or another module's variable starts with.
        is_given = variable.kind == "attribute" or any(param.name == name for param in variable.owner.params)
        is_unread = all(is_target(tree, one) and isinstance(tree.parent[one], ir.Assign) for one in uses)
        return [one for use in uses for one, _ in tree.value(use)] + [UNTYPED] * (is_given and is_unread)

    def _check_lifetimes(self, plan: Plan, variable: Variable, objects: list[Type]) -> None:
        tree = self._tree
        delay = f"what `{variable.name}` held would be let go later"
        self._refuse_effects_of(self._methods("__del__"), f"{delay}, which delays")
        if any(one.cls is None or one.cls.is_iterator for one in objects):
            self._refuse_effects_of(
                filter(_cleans_up, self._functions()), f"{delay}, which may delay the end of"
            )
        reached = set(tree.reached_from(plan.function))
        for other, node in tree.project_nodes(ir.Expr):
            is_weak = any(one.lstrip("_").startswith("weakref") for one in other.classes(node))
            name = other.library_name(node).lstrip("_")
            has_callback = name == "weakref.finalize" or (
                name in ("weakref.ref", "weakref.proxy") and isinstance(node, ir.Call) and len(node.args) > 1
            )
            if has_callback or (is_weak and other.function_of[node] in reached):
                raise other.refusal(f"{delay}, which a weak reference may show", node)

    def _objects(self, types: Iterable[Type], depth: int = _DEEPEST_TYPE) -> Iterator[Type]:
        """Those among them, or in their built-in containers, that are not numbers, strings or the like."""
        for one in types:
            if depth and one.cls is not None and one.cls.name in containers.HOLDERS:
                for field in (ITEMS, KEYS) if one.cls.is_mapping else (ITEMS,):
                    yield from self._objects(self._facts.program.contents.of(one, field), depth - 1)
            elif not one.atomic:
                yield one

    def _functions(self) -> Iterator[ir.Function]:
        return (one for unit in self._facts.program.units for one in unit.module.functions)

    def _methods(self, *names: str) -> Iterator[ir.Function]:
        return (one for one in self._functions() if one.owner and one.name in names)

    def _refuse_effects_of(self, functions: Iterable[ir.Function], lead: str) -> None:
        """If one does more than change its own arguments."""
        for function in functions:
            behaviour = self._facts.behaviour(function)
            writes = any(one.kind is not Root.PARAMETER for one in behaviour.writes)
            is_unknown = behaviour.unknown and function.name == "__del__"
            if writes or behaviour.labels or is_unknown or self._facts.whole.changing_reads(function):
                reason = f"{lead} `{function.qualname}`, which has effects"
                raise self._tree.of(function).refusal(reason, function, f"defines `{function.name}`")


def _cleans_up(function: ir.Function) -> bool:
    """Whether it is a generator that runs code if it is dropped half way. A context manager's never is."""
    is_plain = function.is_generator and function.kind == "def" and not function.decorators
    return is_plain and any(isinstance(one, ir.Try | ir.With) for one in statements(function.body))
