"""Prints effectlint's table of speed and memory, with mypy measured in the same run.

    python benchmarks/speed.py                                # the whole table
    python benchmarks/speed.py warm small --runs 3 --project click

Times are of the whole process, as medians of alternating runs. Exits with 1 if a row misses its target.
"""

from __future__ import annotations

import argparse
import ast
import compileall
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from itertools import count
from pathlib import Path

import findings
import projects
from measuring import Run, machine, medians, run

CHECKOUT = Path(__file__).resolve().parent.parent
TOOLS = Path(sys.executable).parent
# For each project, a function in a module that nothing imports, and one in a module that many do.
EDITED = {
    "django": (
        ("django/contrib/humanize/templatetags/humanize.py", "apnumber"),
        ("django/utils/text.py", "capfirst"),
    ),
    "click": (("click/testing.py", "make_input_stream"), ("click/utils.py", "make_str")),
}
# With each project, any of these sets makes about ten times its lines. sympy has far more syntax in a line.
_LARGE = ("twisted", "sqlalchemy", "sphinx")
TEN_TIMES = {"django": ((*_LARGE, *findings.NAMES), (*_LARGE, "sympy")), "click": (("sphinx", "jinja2"),)}
# Each tool's pinned version, and its arguments before the package's name.
OTHER_TOOLS = {
    "pyflakes": ("3.4.0", "-m pyflakes"),
    "deal": ("4.24.5", "-m deal lint"),
    "pylint": (
        "3.3.8",
        "-m pylint --jobs=0 --exit-zero --persistent=n --disable=all --enable=pointless-statement,"
        "expression-not-assigned,unused-variable,unreachable,assignment-from-no-return",
    ),
}


@dataclass(frozen=True)
class Row:
    name: str
    ours: float
    unit: str
    # What it is compared with, and that figure. Without one, `limit` applies to `ours`.
    peer: tuple[str, float] | None
    limit: float | None

    @property
    def figure(self) -> float:
        return self.ours / self.peer[1] if self.peer else self.ours

    @property
    def is_missed(self) -> bool:
        return self.limit is not None and self.figure > self.limit

    def _amount(self, number: float) -> str:
        return f"{number:,.{2 if self.unit == 's' else 0}f} {self.unit}"

    def __str__(self) -> str:
        against = [f"{self.peer[0]}: {self._amount(self.peer[1])}", f"{self.figure:.2f}"] if self.peer else []
        target = ["", ""]
        if self.limit is not None:
            limit = f"{self.limit:g}" if self.peer else self._amount(self.limit)
            target = [limit, "no" if self.is_missed else "yes"]
        return f"| {' | '.join([self.name, self._amount(self.ours), *(against or ['', '']), *target])} |"


class Site:
    """A scratch project, with the caches of both tools."""

    def __init__(self, folder: Path, sources: Sequence[Path]) -> None:
        self.folder, self.targets = folder, [source.name for source in sources]
        folder.mkdir()
        for source in sources:
            (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / source.name)
        (folder / "pyproject.toml").write_text("[tool.effectlint]\n")
        (folder / "plain.ini").write_text("[mypy]\ncache_dir = .mypy_cache/plain\n")
        (folder / "plugin.ini").write_text(
            "[mypy]\ncache_dir = .mypy_cache/plugin\nplugins = effectlint_mypy\n"
        )

    def lines(self) -> int:
        return sum(path.read_bytes().count(b"\n") for path in self.folder.rglob("*.py"))

    def nodes(self) -> int:
        """The statements and expressions."""
        with warnings.catch_warnings(action="ignore"):
            trees = (ast.parse(path.read_bytes()) for path in self.folder.rglob("*.py"))
            return sum(isinstance(node, ast.stmt | ast.expr) for tree in trees for node in ast.walk(tree))

    def check(self) -> float:
        return run([TOOLS / "effectlint", "check"], self.folder).seconds

    def cold_check(self) -> float:
        shutil.rmtree(self.folder / ".effectlint_cache", ignore_errors=True)
        return self.check()

    def cold_memory(self) -> float:
        return self.watched_cold_check().megabytes

    def watched_cold_check(self) -> Run:
        shutil.rmtree(self.folder / ".effectlint_cache", ignore_errors=True)
        return run([TOOLS / "effectlint", "check"], self.folder, memory=True)

    def mypy(self, settings: str = "plain") -> float:
        command = [TOOLS / "mypy", "--check-untyped-defs", f"--config-file={settings}.ini", *self.targets]
        return run(command, self.folder).seconds

    def cold_mypy(self) -> float:
        shutil.rmtree(self.folder / ".mypy_cache", ignore_errors=True)
        return self.mypy()


class Bench:
    def __init__(self, scratch: Path, project: str, runs: int) -> None:
        self._scratch, self._project, self._runs = scratch, project, runs
        self._numbers = count()

    def _site(self, *sources: Path) -> Site:
        return Site(self._scratch / str(next(self._numbers)), sources or [projects.package(self._project)])

    def cold(self) -> Iterator[Row]:
        site = self._site()
        ours, mypy = medians(self._runs, site.cold_check, site.cold_mypy)
        yield Row(f"Cold, {site.lines():,} lines", ours, "s", ("cold mypy", mypy), 1.25)

    def warm(self) -> Iterator[Row]:
        site = self._site()
        medians(1, site.check, site.mypy)
        ours, mypy = medians(self._runs, site.check, site.mypy)
        yield Row("Warm, nothing changed", ours, "s", ("warm mypy", mypy), 0.5)

    def edit(self) -> Iterator[Row]:
        site = self._site()
        leaf, hub = EDITED[self._project]
        # The last edit changes the function's effects, and so those of its callers.
        edits = [(leaf, "_ = {}"), (hub, "_ = {}"), (hub, "print({})")]

        def after(target: tuple[str, str], statement: str) -> Callable[[], float]:
            path = site.folder / target[0]
            original = path.read_text("utf-8")

            def measure() -> float:
                # A new number each time: no earlier run has seen this text.
                edited = _with_first_statement(original, target[1], statement.format(next(self._numbers)))
                path.write_text(edited, "utf-8")
                return site.check()

            return measure

        cold, *times = medians(self._runs, site.cold_check, *(after(*each) for each in edits))
        for ((name, _), statement), seconds in zip(edits, times, strict=True):
            row = f"After adding `{statement.format(1)}` to a function in `{name}`"
            yield Row(row, seconds, "s", ("our cold run", cold), 0.15)

    def small(self) -> Iterator[Row]:
        site = self._site(CHECKOUT / "fixtures/shop/shop/cart.py")
        ours, mypy = medians(self._runs, site.cold_check, site.cold_mypy)
        yield Row("One small file, cold", ours, "s", ("cold mypy", mypy), 0.6)

    def plugin(self) -> Iterator[Row]:
        site = self._site()
        both = (lambda: site.mypy("plugin"), site.mypy)
        medians(1, *both)
        ours, mypy = medians(self._runs, *both)
        yield Row("mypy with the plugin, warm", ours, "s", ("warm mypy", mypy), 1.5)

    def memory(self) -> Iterator[Row]:
        [ours] = medians(self._runs, self._site().cold_memory)
        yield Row("Peak memory of all processes, cold", ours, "MB", None, 600)

    def scale(self) -> Iterator[Row]:
        one = self._site()
        for others in TEN_TIMES[self._project]:
            ten = self._site(*map(projects.package, (self._project, *others)))
            syntax = f"{ten.nodes() / one.nodes():.1f} times the syntax nodes"
            name = f"{len(others) + 1} projects, {ten.lines():,} lines, {syntax}"
            # The large run takes minutes, so there is one, between two of the small one.
            before, large, after = (site.watched_cold_check() for site in (one, ten, one))
            seconds, peak = (before.seconds + after.seconds) / 2, (before.megabytes + after.megabytes) / 2
            yield Row(name, large.seconds, "s", (self._project, seconds), 12)
            yield Row("The same: peak memory", large.megabytes, "MB", (self._project, peak), 10)

    def function(self) -> Iterator[Row]:
        yield self._growth("One function of 10,000 lines", _long_function, 10_000)

    def cycle(self) -> Iterator[Row]:
        yield self._growth("One cycle of 2,000 functions", _cycle, 2_000)

    def _growth(self, name: str, program: Callable[[int], str], size: int) -> Row:
        """Linear growth gives a ratio of 4, and quadratic growth 16."""
        sites = []
        for each in (size, size // 4, 10):
            (source := self._scratch / "made.py").write_text(program(each))
            sites.append(self._site(source))
        whole, quarter, start_up = medians(self._runs, *(site.cold_check for site in sites))
        return Row(
            f"{name}, less start-up", whole - start_up, "s", ("a quarter of it", quarter - start_up), 5
        )

    def others(self) -> Iterator[Row]:
        environment = projects.DOWNLOADS / "other-linters"
        python = environment / "bin" / "python"
        pins = [f"{name}=={pin}" for name, (pin, _) in OTHER_TOOLS.items()]
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *pins], check=True)
        site = self._site()

        def timer(arguments: str) -> Callable[[], float]:
            # deal's exit code is its number of findings.
            return lambda: (
                run([python, *arguments.split(), *site.targets], site.folder, codes=range(256)).seconds
            )

        ours, *times = medians(
            self._runs, site.cold_check, *(timer(each) for _, each in OTHER_TOOLS.values())
        )
        for pin, seconds in zip(pins, times, strict=True):
            yield Row("Cold", ours, "s", (pin.replace("==", " "), seconds), None)


def _with_first_statement(text: str, function: str, statement: str) -> str:
    [node] = [each for each in ast.parse(text).body if getattr(each, "name", None) == function]
    first = node.body[ast.get_docstring(node) is not None]
    lines = text.split("\n")
    lines.insert(first.lineno - 1, " " * first.col_offset + statement)
    return "\n".join(lines)


def _long_function(lines: int) -> str:
    block = """\
    value{n} = cost(items) + {n}
    if value{n} > total:
        items.append(value{n})
    for item in items:
        total += item * value{n}
    try:
        total += table["key{n}"]
    except KeyError:
        print(total)
    table["key{n}"] = total
"""
    head = "def cost(items: list[int]) -> int:\n    return sum(items)\n\n\n"
    head += "def long(items: list[int], table: dict[str, int]) -> int:\n    total = 0\n"
    return head + "".join(block.format(n=n) for n in range(lines // block.count("\n"))) + "    return total\n"


def _cycle(functions: int) -> str:
    link = """\
def step{n}(depth: int, seen: list[int]) -> int:
    if depth <= 0:
        {last}
    seen.append({n})
    return step{next}(depth - 1, seen) + 1
"""
    # One function's effect has to travel all the way round.
    return "".join(
        link.format(n=n, next=(n + 1) % functions, last=f"return {n}" if n else "print(seen)")
        for n in range(functions)
    )


ROWS = ("cold", "warm", "edit", "small", "plugin", "memory", "scale", "function", "cycle")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    others = f"`others` adds {', '.join(OTHER_TOOLS)}"
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"default: {' '.join(ROWS)}\n{others}")
    parser.add_argument("--runs", type=int, default=5, metavar="N", help="default: 5")
    parser.add_argument("--project", choices=EDITED, default="django", help="default: django")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - {*ROWS, "others"}:
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    if arguments.runs < 1:
        parser.error("--runs must be 1 or more")
    if sys.platform != "linux" and {"memory", "scale"}.intersection(arguments.rows or ROWS):
        parser.error("the rows `memory` and `scale` need Linux; name the others")
    # An installed tool has its bytecode; a checkout may not.
    for folder in ("effectlint", "plugins"):
        compileall.compile_dir(CHECKOUT / folder, quiet=1)

    project = projects.PROJECTS[arguments.project]
    tools = ", ".join(f"{name} {version(name)}" for name in ("effectlint", "libcst", "mypy"))
    print(f"{project.name} {project.version}; medians of {arguments.runs}; {tools}; {machine()}\n")
    print(
        "| Run | effectlint | Against | Ratio | Target: at most | Met |\n|---|---|---|---|---|---|",
        flush=True,
    )
    is_missed = False
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), arguments.project, arguments.runs)
        for name in arguments.rows or ROWS:
            for row in getattr(bench, name)():
                print(row, flush=True)
                is_missed |= row.is_missed
    sys.exit(int(is_missed))


if __name__ == "__main__":
    main()
