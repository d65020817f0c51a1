"""Takes out each side condition of the fixing rules in turn, and checks that a fixture then fails.

A side condition is a line under `effectlint/rules/` that ends in `# side: what it keeps out`. On an `if`
whose body declines, the test becomes false. On one operand of an `and` or `or` that spans lines, that
operand becomes neutral. The change is made in memory, in a forked process; no file is touched.
"""

from __future__ import annotations

import argparse
import ast
import io
import multiprocessing
import sys
import tempfile
import tokenize
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.machinery import SourceFileLoader
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(CHECKOUT))

from tests import harness  # noqa: E402

FIXING_RULES = {
    *("dead-computation", "dead-store", "duplicate-computation", "unreachable", "identical-branches"),
    *("loop-invariant", "lambda-hoist", "late-guard", "eager-consumer"),
}
MARK = "# side:"


@dataclass(frozen=True)
class Condition:
    path: Path
    line: int
    text: str
    source: str

    def __str__(self) -> str:
        return f"{self.path.relative_to(CHECKOUT)}:{self.line}: {self.text}"

    def removed(self) -> ast.Module:
        """The module without it."""
        tree = ast.parse(self.source)
        for node in ast.walk(tree):
            if isinstance(node, ast.If) and node.lineno <= self.line < node.body[0].lineno:
                is_inside = node.lineno < node.test.lineno <= self.line <= node.test.end_lineno
                if not (is_inside and isinstance(node.test, ast.BoolOp)):
                    node.test = ast.copy_location(ast.Constant(False), node.test)
                    return tree
        for node in ast.walk(tree):
            for index, operand in enumerate(node.values if isinstance(node, ast.BoolOp) else ()):
                if self.line in (operand.lineno, operand.end_lineno):
                    node.values[index] = ast.copy_location(
                        ast.Constant(isinstance(node.op, ast.And)), operand
                    )
                    return tree
        raise SystemExit(f"{self}: the mark is on neither an `if` nor an operand of `and` or `or`")


def conditions(folder: Path = CHECKOUT / "effectlint" / "rules") -> Iterator[Condition]:
    for path in sorted(folder.rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        for token in tokenize.generate_tokens(io.StringIO(source).readline):
            if token.type == tokenize.COMMENT and MARK in token.string:
                yield Condition(path, token.start[0], token.string.partition(MARK)[2].strip(), source)


class Trials:
    """The fixtures of the fixing rules. Their facts are inferred once, before any rule is imported."""

    def __init__(self, scratch: Path) -> None:
        self._analysed = []
        for number, path in enumerate(harness.discover()):
            fixture = harness.Fixture(path, scratch / str(number))
            if FIXING_RULES.intersection(fixture.rules or ()):
                analysis = fixture.analyse()
                analysis.program(analysis.files[0])
                self._analysed.append((f"{path.parent.name}/{path.name}", fixture, analysis))
        self._baseline = forked(lambda: [analysis.findings() for _, _, analysis in self._analysed])

    def __len__(self) -> int:
        return len(self._analysed)

    def failing(self) -> list[str]:
        return [name for name, fixture, analysis in self._analysed if not _holds(fixture, analysis)]

    def first_failure(self, condition: Condition) -> str | None:
        """The first fixture that fails without the condition. One whose findings stay as they are cannot."""
        _import_changed(condition)
        for (name, fixture, analysis), before in zip(self._analysed, self._baseline, strict=True):
            try:
                is_same = analysis.findings() == before
            except harness.api.InternalError:
                return f"{name} (the rule crashes)"
            if not is_same and not _holds(fixture, analysis):
                return name
        return None


def _holds(fixture: harness.Fixture, analysis: harness.api.Analysis) -> bool:
    try:
        fixture.check(analysis)
    except (AssertionError, harness.api.InternalError):
        return False
    return True


def _import_changed(condition: Condition) -> None:
    name = ".".join(condition.path.relative_to(CHECKOUT).with_suffix("").parts)
    if name in sys.modules:
        raise RuntimeError(f"{name} was imported before it could be changed")
    original = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, fullname: str) -> object:
        return (
            compile(condition.removed(), loader.path, "exec")
            if fullname == name
            else original(loader, fullname)
        )

    SourceFileLoader.get_code = get_code


def forked(task: Callable[[], object]) -> object:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=lambda: sender.send(task()))
    process.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        raise SystemExit("a trial crashed") from None
    finally:
        process.join()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("files", nargs="*", metavar="NAME", help="only files of these names, such as put_put")
    parser.add_argument("--verbose", action="store_true", help="name the fixture that fails for each")
    options = parser.parse_args()
    wanted = [one for one in conditions() if not options.files or one.path.stem in options.files]
    if not wanted:
        parser.error("these files have no side condition")
    for condition in wanted:
        condition.removed()
    outcomes: Counter[bool] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        trials = Trials(Path(scratch))
        if failing := forked(trials.failing):
            raise SystemExit(f"these fixtures fail with every condition in place: {', '.join(failing)}")
        for condition in wanted:
            failure = forked(lambda condition=condition: trials.first_failure(condition))
            outcomes[failure is not None] += 1
            if failure is None or options.verbose:
                print(f"{condition}: {f'{failure} fails' if failure else 'NO FIXTURE FAILS'}", flush=True)
    print(f"{len(wanted)} side conditions, {len(trials)} fixtures: {outcomes[False]} conditions are untested")
    return 1 if outcomes[False] else 0


if __name__ == "__main__":
    sys.exit(main())
