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
from effectlint.inference.values import Type
from effectlint.ir import nodes as ir
from effectlint.purify import containers
from effectlint.purify.callers import Callers
from effectlint.purify.failures import Failures
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.tree import Tree, method_call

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
                if not self._are_plain(self._facts.program.contents.of(container.type, field)):
                    self._refuse_if_defined(("__hash__", "__eq__"), f"writing back `{variable.name}` may run")
            if container.class_name == "builtins.bytearray":
                for other, call in tree.project_calls("builtins.memoryview"):
                    raise other.refusal(f"a view of `{variable.name}` may keep it from changing size", call)
        for variable in self._letting_go(plan):
            self._check_lifetimes(plan, variable)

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
        for cls in sorted({one.cls for one in types if one.cls}, key=str):
            if any(node.bindings for _, node in cls.project_bases()):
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

    def _letting_go(self, plan: Plan) -> Iterator[Variable]:
        """The variables through which the function may drop the last reference to an object."""
        for variable in plan.outputs:
            nodes = [node for node, one in plan.mentions.items() if one == variable]
            types = [one for node in nodes if isinstance(node, ir.Expr) for one, _ in self._tree.value(node)]
            if container := plan.containers.get(variable):
                operations = container.operations
                only_appends = all(method_call(one) for one in operations) and not container.may_shrink
                if only_appends and container.class_name not in containers.MAPPINGS:
                    continue
                types = [container.type]
            # What a variable held before the call is not known from what is assigned to it.
            if not self._are_plain(types) or not (container or self._was_plain(variable)):
                yield variable

    def _was_plain(self, variable: Variable) -> bool:
        return self._are_plain(self._tree.types_named(variable.name, variable.owner))

    def _check_lifetimes(self, plan: Plan, variable: Variable) -> None:
        tree = self._tree
        delay = f"what `{variable.name}` held would be let go later"
        self._refuse_if_defined(("__del__",), f"{delay}, which delays")
        reached = set(tree.reached_from(plan.function))
        for other, node in tree.project_nodes(ir.Expr):
            is_weak = any(one.lstrip("_").startswith("weakref") for one in other.classes(node))
            name = other.library_name(node).lstrip("_")
            has_callback = name == "weakref.finalize" or (
                name in ("weakref.ref", "weakref.proxy") and isinstance(node, ir.Call) and len(node.args) > 1
            )
            if has_callback or (is_weak and other.function_of[node] in reached):
                raise other.refusal(f"{delay}, which a weak reference may show", node)

    def _are_plain(self, types: Iterable[Type], depth: int = _DEEPEST_TYPE) -> bool:
        """Whether they are numbers, strings and the like, or built-in containers of those."""
        contents = self._facts.program.contents.of
        return all(
            one.atomic
            or (
                depth > 0
                and one.cls is not None
                and one.cls.name in containers.HOLDERS
                and self._are_plain(contents(one, ITEMS), depth - 1)
                and (not one.cls.is_mapping or self._are_plain(contents(one, KEYS), depth - 1))
            )
            for one in types
        )

    def _refuse_if_defined(self, names: tuple[str, ...], lead: str) -> None:
        """If a method of such a name, anywhere in the project, does more than change its own object."""
        facts = self._facts
        for unit in facts.program.units:
            for method in (one for one in unit.module.functions if one.owner and one.name in names):
                behaviour = facts.behaviour(method)
                writes = any(one.kind is not Root.PARAMETER for one in behaviour.writes)
                is_unknown = behaviour.unknown and method.name == "__del__"
                if writes or behaviour.labels or is_unknown or facts.whole.changing_reads(method):
                    reason = f"{lead} `{method.qualname}`, which has effects"
                    raise self._tree.of(method).refusal(reason, method, f"defines `{method.name}`")
