"""Finds what one function rebinds, which containers it changes, and which of its calls need translating."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from effectlint.algebra.locations import Location, Root
from effectlint.inference import events
from effectlint.inference.events import Event
from effectlint.inference.program.functions import encloses
from effectlint.inference.program.names import Variable as Global
from effectlint.inference.witnesses import Read, Write
from effectlint.ir import nodes as ir
from effectlint.purify import containers, variables
from effectlint.purify.borrowing import is_new_container
from effectlint.purify.plan import Container, Plan, Site, Variable
from effectlint.purify.refusal import Refused
from effectlint.purify.tree import Tree, method_call


class Survey:
    def __init__(self, tree: Tree, plan: Plan, plan_of: Callable[[ir.Function], Plan]) -> None:
        self._tree, self._plan, self._plan_of = tree, plan, plan_of
        self._facts, self._function = tree.facts, plan.function
        self.mentions = variables.mentions_in(tree, plan.function)

    def run(self) -> None:
        """Fills in what the function's own body does. What its callees add comes later."""
        tree, plan, facts = self._tree, self._plan, self._facts
        heap = facts.record(self._function).heap
        for event in facts.events(self._function):
            if event.kind == events.CALL:
                self._call(event, _lasting(facts.writes.through(event.payload, heap)))
        for event in facts.events(self._function):
            if event.kind == events.WRITE and event.anchor not in plan.sites:
                self._write(event, event.payload)
        for variable, nodes in self.mentions.items():
            for node in nodes if variable.is_shared else ():
                if variables.is_target(tree, node) and tree.parent[node] not in plan.changes:
                    self._rebind(variable, node)

    def _rebind(self, variable: Variable, node: ir.Expr) -> None:
        tree = self._tree
        running = tree.function_of[node]
        if running is not self._function or (isinstance(node, ir.Name) and node.scope is ir.Scope.CLASS):
            return  # Other checks see to it, if it is ever run.
        parent = tree.parent[node]
        if isinstance(
            parent, ir.Delete | ir.Handler | ir.Imported | ir.Define | ir.DefineClass | ir.TypeAlias
        ):
            raise tree.refusal(f"it deletes, imports or defines the shared name `{variable.name}`", parent)
        if variables.is_class_attribute(tree, node):
            reason = f"it assigns `{variable.name}`, which instances and subclasses see under other names"
            raise tree.refusal(reason, tree.statement_of(node))
        self._plan.rebound.setdefault(variable, node)

    # Containers

    def _write(self, event: Event, location: Location) -> None:
        if not _lasting([location]):
            return
        node = event.node
        is_own = event.context.via is None
        if is_own and location.field[0] != "[" and variables.variable_of(self._tree, node, self._function):
            if self._tree.function_of[node] is not self._function:
                raise self._tree.refusal(f"an inner function assigns `{location}`", node)
            return
        self._change(event, location)

    def _change(self, event: Event, location: Location) -> None:
        tree, plan = self._tree, self._plan
        operation = event.node if event.context.via is None else event.anchor
        variable, subject = self._subject(operation, location, event)
        container = self.container(variable, subject, operation)
        container.is_changed_here = True
        container.operations.add(operation)
        container.may_shrink |= not containers.only_adds(tree, operation)
        container.may_grow |= not containers.only_removes(tree, operation)
        container.stores_items |= containers.stores_item(tree, operation)
        plan.changes.setdefault(event.anchor, set()).add(variable)
        if operation is not event.anchor or not containers.is_all_or_nothing(tree, operation):
            plan.gradual.add(event.anchor)

    def _subject(self, operation: ir.Node, location: Location, event: Event) -> tuple[Variable, ir.Expr]:
        """The variable by which the operation gets at the container that it writes."""
        tree = self._tree
        operands = _operands(operation) if operation in tree.parent and location.field[0] == "[" else ()
        holders = [one for one in operands if any(place is location.parent for _, place in tree.value(one))]
        for holder in holders:
            variable = variables.variable_of(tree, holder, self._function)
            if variable and variable.kind != "local":
                return variable, holder
        steps = self._facts.explain(self._function, Write(location), [event])
        if location.field[0] != "[" or "." in str(location).removeprefix(location.root.field):
            reason = f"it writes `{location}`; only variables and built-in containers can be passed back"
        elif location.depth > 1:
            reason = f"it changes an object inside `{location.root}`, which a copy would share"
        else:
            reason = f"it changes `{location}` under another name, and an alias cannot be followed"
        raise Refused(reason, steps)

    def container(self, variable: Variable, subject: ir.Expr, operation: ir.Node) -> Container:
        tree, value = self._tree, self._tree.value(subject)
        # The copy is made on entry, before any test has narrowed the type.
        mentions = [one for one in self.mentions.get(variable, ()) if tree.value(one)]
        classes = tree.classes(subject).union(*map(tree.classes, mentions))
        if len(classes) > 1 or not classes <= containers.CONTAINERS:
            advice = "; annotate it as a list, dict or set" if "?" in classes else ""
            reason = f"it changes `{variable.name}`, which is not known to be one built-in container{advice}"
            raise tree.refusal(reason, operation)
        if variables.is_class_attribute(tree, subject):
            reason = f"it changes `{variable.name}`, which instances and subclasses see under other names"
            raise tree.refusal(reason, operation)
        vaguest = min((one for one, _ in value), key=lambda one: one.exact)
        container = self._plan.containers.setdefault(variable, Container(vaguest, set(), operation))
        container.locations.update(place for _, place in value if place is not None)
        return container

    # Calls

    def _call(self, event: Event, written: list[Location]) -> None:
        tree, callee = self._tree, event.payload.callee
        behaviour = self._facts.behaviour(callee)
        writes = [one for one in behaviour.writes if variables.is_outside(one, self._function)]
        reads = variables.shared_changing_reads(tree, callee, self._function)
        if not (writes or reads or written):
            return
        obstacle = self._obstacle(event)
        if obstacle and (writes or reads):
            reason = (
                f"it reaches `{(writes or reads)[0]}` through `{callee.qualname}`, "
                f"which cannot be translated: {obstacle}"
            )
            fact = Write(writes[0]) if writes else Read(reads[0])
            raise Refused(reason, self._facts.explain(self._function, fact, [event]))
        # A helper that only changes its argument can be given the copy, unless it may stop half way.
        if obstacle or not (writes or reads or behaviour.raises):
            for location in written:
                self._change(event, location)
        elif isinstance(event.node, ir.Call):
            try:
                self._plan.sites[event.node] = Site(self._plan_of(callee), _arguments(event.node, callee))
            except Refused as refusal:
                call = tree.step(event.node, f"calls `{callee.qualname}`")
                raise Refused(refusal.reason, [call, *refusal.steps]) from None

    def _obstacle(self, event: Event) -> str | None:
        """Why the call cannot be redirected to a pure version of its callee."""
        tree, callee, call = self._tree, event.payload.callee, event.node
        program = self._facts.program
        if self._facts.unit_of(callee) is not tree.unit:
            return "it is in another file"
        if callee.owner is not None:
            return "it is a method, which a subclass may replace"
        if callee.is_generator or callee.is_async:
            return "it runs in steps"
        if callee.decorators:
            return "it has a decorator"
        if callee is not self._function and encloses(self._function, callee):
            return "it is defined inside the function"
        if event.context.via or not isinstance(call, ir.Call) or callee.kind != "def" or not callee.parent:
            return "it is not called by its name"
        named = variables.variable_of(tree, call.func, self._function)
        if named is None or (named.name, named.owner) != (callee.name, callee.parent):
            return "it is not called by its name"
        is_replaced = len(callee.parent.bindings.get(callee.name, ())) != 1 or (
            program.variables.traits(Global(tree.unit, callee.name)).may_change
            if named.kind == "global"
            else callee.name in callee.parent.rebound_cells
        )
        return "its name is bound more than once, or patched" if is_replaced else None

    def pass_containers(self, call: ir.Call, site: Site) -> None:
        """Finds the caller's variables for the containers that the callee changes."""
        tree, plan = self._tree, self._plan
        for theirs, container in list(site.callee.containers.items()):
            if theirs.is_shared:
                mine = plan.containers.setdefault(theirs, Container(container.type, set(), call))
                mine.locations |= container.locations
            elif theirs.kind == "parameter":
                argument = site.arguments.get(theirs.name)
                if is_new_container(tree, argument):
                    site.passed[theirs] = None
                    continue
                variable = variables.variable_of(tree, argument, self._function) if argument else None
                if argument is None or variable is None:
                    name = site.callee.function.name
                    reason = f"`{name}` changes `{theirs.name}`, which is not given as a plain variable"
                    raise tree.refusal(reason, call)
                given = [variables.variable_of(tree, one, self._function) for one in site.arguments.values()]
                if given.count(variable) > 1:
                    raise tree.refusal(
                        f"`{variable.name}` is changed by a callee that is given it twice", call
                    )
                site.passed[theirs] = variable
                mine = self.container(variable, argument, call)
            else:
                continue
            mine.add_changes_of(container)


def _lasting(locations: list[Location]) -> list[Location]:
    return [one for one in locations if one.kind is not Root.FRESH]


def _operands(operation: ir.Node) -> Iterator[ir.Expr]:
    if isinstance(operation, ir.Subscript):
        yield operation.value
    elif isinstance(operation, ir.AugAssign):
        yield operation.target
    elif isinstance(operation, ir.For | ir.Clause):
        yield operation.iterable
    elif isinstance(operation, ir.Call):
        if method := method_call(operation):
            yield method[0]
        yield from (one.value if isinstance(one, ir.Keyword) else one for one in operation.args)


def _arguments(call: ir.Call, callee: ir.Function) -> dict[str, ir.Expr]:
    found: dict[str, ir.Expr] = {}
    for param, argument in zip(callee.params, call.args, strict=False):
        if param.kind not in ("positional", "either") or isinstance(argument, ir.Starred | ir.Keyword):
            break
        found[param.name] = argument
    named = {param.name for param in callee.params if param.kind in ("either", "keyword")}
    return found | {
        one.name: one.value for one in call.args if isinstance(one, ir.Keyword) and one.name in named
    }
