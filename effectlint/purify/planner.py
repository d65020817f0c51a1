"""Plans the translation of a function and of the callees that it needs, and checks that it is safe."""

from __future__ import annotations

from effectlint.algebra import hazards
from effectlint.algebra.findings import Step
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.purify import bound, variables
from effectlint.purify.aliases import Aliases
from effectlint.purify.borrowing import ends_with_call
from effectlint.purify.callers import Callers
from effectlint.purify.confinement import Confinement
from effectlint.purify.containers import DEQUE
from effectlint.purify.failures import Failure, Failures
from effectlint.purify.flow import Flow
from effectlint.purify.implicit import Implicit
from effectlint.purify.layout import listed
from effectlint.purify.obstacles import check_function
from effectlint.purify.plan import Plan, Variable
from effectlint.purify.polling import check_polling
from effectlint.purify.refusal import Refused
from effectlint.purify.survey import Survey
from effectlint.purify.tree import Tree


def _named_in(plan: Plan) -> set[Variable]:
    """The shared variables whose names mean nothing else in the function."""
    return {one for one in plan.mentions.values() if one.is_shared}


class Planner:
    def __init__(self, facts: Facts, function: ir.Function) -> None:
        self.tree = Tree(facts, facts.unit_of(function))
        self.callers = Callers(facts)
        self._started: dict[ir.Function, Plan] = {}
        self._surveys: dict[Plan, Survey] = {}
        self._flows: dict[Plan, Flow] = {}
        self._confinement = Confinement(self.tree)
        #: What the translation takes on trust.
        self.assumptions: list[Step] = []
        self.target = self._plan_of(function)
        #: Callees come before their callers.
        self.plans = list(self._surveys)
        self._spread_writes()
        self._find_inputs()
        if not self.target.variables:
            is_pure = facts.whole.verdict(function) == "pure"
            raise Refused("it is pure already" if is_pure else "the state that it uses has no name in it")
        self.failures, doubts = self._check_failures()
        self._check(doubts)

    def _plan_of(self, function: ir.Function) -> Plan:
        if function not in self._started:
            check_function(self.tree, function)
            plan = self._started[function] = Plan(function)
            survey = Survey(self.tree, plan, self._plan_of)
            survey.run()
            self._surveys[plan] = survey
        return self._started[function]

    def _spread_writes(self) -> None:
        """A function writes what its callees do. Recursion takes more than one round."""
        sizes = None
        while sizes != (sizes := [self._size(plan) for plan in self.plans]):
            for plan in self.plans:
                for call, site in plan.sites.items():
                    self._surveys[plan].pass_containers(call, site)
                    for variable in list(site.callee.rebound):
                        plan.rebound.setdefault(variable, call)
        for plan in self.plans:
            if both := [one for one in plan.rebound if one in plan.containers]:
                reason = f"it both changes the container `{both[0].name}` and assigns the name"
                raise self.tree.refusal(reason, self.tree.statement_of(plan.rebound[both[0]]))
            written = [*plan.rebound, *(one for one in plan.containers if one.kind != "local")]
            plan.outputs = sorted(written, key=variables.definition_order)

    @staticmethod
    def _size(plan: Plan) -> tuple[int, int]:
        return len(plan.rebound), sum(
            1 + len(one.operations) + len(one.locations) for one in plan.containers.values()
        )

    def _find_inputs(self) -> None:
        mentions = {plan: survey.mentions for plan, survey in self._surveys.items()}
        read = {plan: variables.changing(self.tree, plan.function, mentions[plan]) for plan in self.plans}
        is_settled = False
        while not is_settled:
            is_settled = True
            for plan in self.plans:
                passed = (one for site in plan.sites.values() for one in site.callee.inputs)
                state = {*read[plan], *plan.rebound, *plan.containers, *passed}
                plan.mentions = {
                    node: one for one, nodes in mentions[plan].items() if one in state for node in nodes
                }
                flow = self._flows[plan] = Flow(self.tree, plan)
                inputs = sorted((one for one in flow.needed if one.is_shared), key=variables.definition_order)
                is_settled &= inputs == plan.inputs
                plan.inputs, plan.falls_through = inputs, flow.falls_through
        for plan in self.plans:
            self._find_result(plan)

    def _find_result(self, plan: Plan) -> None:
        values = [one.value for one in walk(*plan.function.body) if isinstance(one, ir.Return)]
        named = {plan.mentions.get(one) if one else None for one in values}
        if len(named) == 1 and not plan.falls_through and (only := named.pop()) in plan.containers:
            plan.returned = only if only in plan.outputs else None
        is_given = (
            one is not None and not (isinstance(one, ir.Const) and one.value is None) for one in values
        )
        plan.has_result = plan.returned is None and any(is_given)

    def _check_failures(self) -> tuple[Failures, dict[Plan, list[Failure]]]:
        """What the rest of the project does to the state is relied on only if nothing less will do."""
        failures = Failures(self.tree, self._flows)
        try:
            return failures, {plan: failures.check(plan) for plan in self.plans}
        except Refused:
            found = {one: self._confinement.invariants(one) for plan in self.plans for one in plan.inputs}
        flows = {
            plan: Flow(
                self.tree, plan, frozenset(each for one in _named_in(plan) for each in found.get(one, ()))
            )
            for plan in self.plans
        }
        failures = Failures(self.tree, flows)
        doubts = {plan: failures.check(plan) for plan in self.plans}
        names = listed([one.name for one in found if found[one]])
        message = f"no code outside the project makes {names} negative, or takes a key out"
        self.assumptions.append(self.tree.step(self.target.function, message))
        return failures, doubts

    def _check(self, all_doubts: dict[Plan, list[Failure]]) -> None:
        tree, target, callers = self.tree, self.target, self.callers
        implicit = Implicit(tree, callers, self.failures)
        aliases = Aliases(tree, callers, self._confinement)
        for plan in self.plans:
            self._check_inner_functions(plan)
            self._check_spellings(plan)
            check_polling(tree, plan)
            aliases.check(plan, self._flows[plan])
            implicit.check(plan)
            doubts = all_doubts[plan]
            callers.check_handlers(tree, plan, doubts)
            callers.check_arguments(plan, bool(doubts))
            for doubt in doubts[:1]:
                node = doubt.event.anchor
                message = (
                    f"{tree.quote(node)} is given values of the right type; an error there would lose a write"
                )
                self.assumptions.append(tree.step(node, message))
        self._check_deques(target)
        callers.check_loops(tree, target)
        bound.check_reachable(tree, target)
        bound.check_bound(tree, target, callers)
        bound.check_class_is_made(tree, target, callers)
        behaviour = tree.facts.behaviour(target.function)
        if behaviour.latents or behaviour.hazards & hazards.UNPROVED:
            message = (
                "operators and iteration on values of unknown type do not touch the state (plain-operands)"
            )
            self.assumptions.append(tree.step(target.function, message))
        for name in aliases.assumed_apart:
            self.assumptions.append(
                tree.step(target.function, f"no code outside the project passes `{name}` to it")
            )

    def _check_deques(self, plan: Plan) -> None:
        """A loop over a deque survives only an assignment to an item, so the wrapper must know which."""
        for variable, one in plan.containers.items():
            if variable.kind != "local" and one.class_name == DEQUE and one.stores_items and one.may_shrink:
                reason = f"it both assigns an item of the deque `{variable.name}` and adds or removes some"
                raise self.tree.refusal(reason, one.node)

    def _check_inner_functions(self, plan: Plan) -> None:
        """One that outlives the call would keep the local variable, where it used to see the shared one."""
        tree = self.tree
        for node in [*plan.mentions, *plan.sites]:
            if not ends_with_call(tree, node, plan.function):
                reason = f"an inner function or class uses {tree.quote(node)}, and may outlive the call"
                raise tree.refusal(reason, node)

    def _check_spellings(self, plan: Plan) -> None:
        """`config.n` and `settings.n` would be two parameters, even if they are one variable."""
        names, unit = self.tree.facts.program.names, self.tree.unit
        seen: dict[object, Variable] = {}
        for variable in (one for one in plan.variables if one.kind in ("global", "attribute")):
            first, *rest = variable.name.split(".")
            found = names.global_name(unit, first)
            for part in rest:
                found = names.attribute(names.definition(found), part, unit)
            other = seen.setdefault(found, variable)
            if other != variable and {other, variable} & set(plan.outputs):
                reason = f"`{other.name}` and `{variable.name}` are two names for one variable"
                raise self.tree.refusal(reason, plan.function, f"defines `{plan.function.name}`")
