"""I/O that happens when a module is imported."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.inference import events
from effectlint.inference.witnesses import Hop
from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.causes import by_anchor, find_cause, with_marks
from effectlint.rules.support.conditions import conditions
from effectlint.rules.support.spelling import quote, shown
from effectlint.rules.support.structure import structure_of

# The gravest first.
_WHAT = {
    "io.net": "uses the network",
    "io.db": "uses a database",
    "io.process": "runs or controls a process",
    "io.fs.write": "writes to the file system",
    "io.fs.read": "reads the file system",
    "io.console": "uses the console",
    "io.env": "changes the environment",
    "io.log": "logs, or sets up logging",
    "io": "does I/O",
}
# Reading the environment is how a module is configured.
_SETTERS = ("__setitem__()", "__delitem__()", "setdefault()", "update()", "putenv()", "chdir()", "umask()")
# These are run, not imported.
_SCRIPTS = ("__main__.py", "setup.py")


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit, top = context.facts, context.unit, context.unit.module.top
    if not context.has_top_level or unit.source.path.name in _SCRIPTS or top not in facts.graph.records:
        return
    bits = sum(map(facts.marks.bit, _WHAT))
    reported: set[ir.Stmt] = set()
    for anchor, found in by_anchor(with_marks(facts, facts.events(top), bits)).items():
        structure = structure_of(top)
        statement = structure.statement_of(anchor)
        # What a `with` block does to the file that it has opened is the same fault.
        opened = (one for one in structure.ancestors(statement) if isinstance(one, ir.With))
        if not reported.isdisjoint((statement, *opened)) or _is_guarded(top, anchor):
            continue
        for label, what in _WHAT.items():
            among = with_marks(facts, found, facts.marks.bit(label))
            if among and (cause := find_cause(facts, top, label, among, _is_more_than_a_look_up)):
                reported.add(statement)
                node = shown(anchor)
                message = (
                    f"{quote(unit, node)} {what} whenever the module is imported; "
                    'move it into a function, or under `if __name__ == "__main__":`'
                )
                yield Diagnostic(node.start, node.end, message, facts.steps(cause))
                break


def _is_more_than_a_look_up(hop: Hop) -> bool:
    """A module may get its logger, find its own file, and ask whether it has a terminal."""
    usual = ("logging.getLogger", "pathlib.Path.resolve", "os.path.realpath", "logging.Logger.addHandler")
    if hop.event.kind == events.CALL:
        return True
    if hop.fact == "io.env":
        return bool(hop.event.payload[1].endswith(_SETTERS))
    return not (hop.event.payload[1].startswith(usual) or hop.event.payload[1].endswith(".isatty()"))


def _is_guarded(top: ir.Function, node: ir.Node) -> bool:
    return any(_excludes_import(test, outcome) for test, outcome in conditions(top, node))


def _excludes_import(test: ir.Expr, outcome: bool) -> bool:
    match test:
        case ir.Op(op="not", operands=[operand]):
            return _excludes_import(operand, not outcome)
        case ir.Logic(op=op, operands=operands) if (op == "and") == outcome:
            return any(_excludes_import(one, outcome) for one in operands)
        case ir.Compare(ops=[op], operands=operands):
            words = {
                one.name if isinstance(one, ir.Name) else one.value
                for one in walk(*operands)
                if isinstance(one, ir.Name | ir.Const)
            }
            return words >= {"__name__", "__main__"} and outcome == (op in ("==", "in"))
        case ir.Name(name="TYPE_CHECKING") | ir.Attribute(name="TYPE_CHECKING"):
            return outcome
    return False


RULE = Rule(
    name="import-time-effect",
    summary="I/O at import, outside the `__main__` guard.",
    why="Whoever imports the module pays for it, be that a test run, a documentation build or a worker "
    "process, and cannot configure or catch it first. Class bodies, decorators and defaults run at import "
    "too. Reading the environment and getting a logger do not count, and `__main__.py` and `setup.py` are "
    "not checked. It is off by default, since a plain script does all its work at the top level.",
    example="""\
def main() -> None:
    print("ready")


main()
""",
    instead="""\
def main() -> None:
    print("ready")


if __name__ == "__main__":
    main()
""",
    check=check,
    default=False,
)
