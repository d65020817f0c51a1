"""The call graph, in strongly connected components."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property

from effectlint.inference import events
from effectlint.inference.events import Event, Record
from effectlint.inference.lazy import LazyTable
from effectlint.inference.outline import Outline
from effectlint.ir import nodes as ir


@dataclass(slots=True, eq=False)
class Component:
    functions: list[ir.Function]
    # The other components that its functions call.
    callees: list[Component] = field(default_factory=list)
    is_recursive: bool = False


def calls_in(records: Mapping[ir.Function, Record]) -> Mapping[ir.Function, list[Event]]:
    @cache
    def calls(function: ir.Function) -> list[Event]:
        return [one for one in records[function].events if one.kind == events.CALL]

    return LazyTable(records, calls)


class CallGraph:
    def __init__(
        self, outlines: Mapping[ir.Function, Outline], records: Mapping[ir.Function, Record]
    ) -> None:
        """Looking up a record, or its calls, may mean interpreting the function again."""
        self.outlines, self.records = outlines, records
        self.calls = calls_in(records)
        self.callees = {
            function: list(dict.fromkeys([callee for callee, _ in outline.calls]))
            for function, outline in outlines.items()
        }
        self.component_of: dict[ir.Function, Component] = {}
        # Each comes after all that it calls.
        self.components = [self._component(functions) for functions in self._tarjan()]

    def callers(self, function: ir.Function) -> list[ir.Function]:
        return self._callers.get(function, [])

    @cached_property
    def _callers(self) -> dict[ir.Function, list[ir.Function]]:
        found: dict[ir.Function, list[ir.Function]] = {}
        for caller, callees in self.callees.items():
            for callee in callees:
                found.setdefault(callee, []).append(caller)
        return found

    def are_in_one_cycle(self, function: ir.Function, callee: ir.Function) -> bool:
        return self.component_of[function] is self.component_of[callee]

    def _component(self, functions: list[ir.Function]) -> Component:
        component = Component(functions)
        self.component_of.update(dict.fromkeys(functions, component))
        called = dict.fromkeys(self.component_of[callee] for one in functions for callee in self.callees[one])
        component.is_recursive = component in called
        component.callees = [one for one in called if one is not component]
        return component

    def _tarjan(self) -> Iterator[list[ir.Function]]:
        lowest: dict[ir.Function, int] = {}
        stack: list[ir.Function] = []
        finished = len(self.records)
        for start in self.records:
            if start in lowest:
                continue
            lowest[start] = 0
            stack.append(start)
            path = [(start, 0, iter(self.callees[start]))]
            while path:
                function, index, remaining = path[-1]
                for callee in remaining:
                    if callee not in lowest:
                        lowest[callee] = len(stack)
                        path.append((callee, len(stack), iter(self.callees[callee])))
                        stack.append(callee)
                        break
                    lowest[function] = min(lowest[function], lowest[callee])
                else:
                    path.pop()
                    if lowest[function] == index:
                        members = stack[index:][::-1]
                        del stack[index:]
                        lowest.update(dict.fromkeys(members, finished))
                        yield members
                    else:
                        lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[function])

    def pending(self, function: ir.Function, is_done: Callable[[Component], bool]) -> list[Component]:
        """The components that the function depends on and that are not done, callees first."""
        start = self.component_of[function]
        if is_done(start):
            return []
        order, seen, path = [], {start}, [(start, iter(start.callees))]
        while path:
            following = next((one for one in path[-1][1] if one not in seen and not is_done(one)), None)
            if following is None:
                order.append(path.pop()[0])
            else:
                seen.add(following)
                path.append((following, iter(following.callees)))
        return order
