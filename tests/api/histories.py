"""A small project that changes at random, in ways that reach across its files.

`python -m tests.api.histories FOLDER STEPS cache|no-cache JOBS SEED...` replays each seed's history, and
prints a line of JSON for each step: what changed, and all that `check` and `show` then print.
"""

import contextlib
import io
import json
import random
import shutil
import sys
from pathlib import Path

from effectlint.cli.main import run
from effectlint.project import forks
from tests.layout import lay_out

MODULES = [f"m{number}" for number in range(6)]
# `{m}` is one of the modules, and `{f}` one of the functions that each has.
STATEMENTS = [
    "unused = {m}.{f}(n, xs)",
    "{m}.{f}(n, xs)",
    "n += {m}.{f}(n, xs) + {m}.{f}(n, xs)",
    "for x in xs:\n        n += {m}.{f}(1, xs)",
    "assert {m}.{f}(n, xs)",
    "unused = {m}.Shape().area(n)",
    "unused = {m}.measure({m}.Shape())",
    "unused = {m}.RATE * n",
    "unused = sum(map({m}.scale, xs))",
    "unused = {m}.scale(n)",
    "n += sum(xs)",
    "n += sum({m}.items(n))",
    "try:\n        n += {m}.{f}(n, xs)\n    except KeyError:\n        n = 0",
]
EFFECTS = [
    "print(n)",
    "xs.append(n)",
    "n += int(time.time())",
    "time.sleep(n)",
    "{m}.RATE = n",
    "{m}.SEEN.append(n)",
    "{m}.scale = print",
    "n += len({m}.SEEN)",
    "raise KeyError(n)",
    "n += missing.call()",
    "n += list({{n, *xs}})[0]",
]
EXTRAS = [
    "class Loud({m}.Shape):\n    def _side(self, n: int) -> int:\n        print(n)\n        return n",
    "class Quiet({m}.Shape):\n    def _side(self, n: int) -> int:\n        return 0",
    "from app.{m} import {f}",
    "from app.{m} import *",
    "async def serve() -> int:\n    return {m}.{f}(1, [])",
    "@functools.cache\ndef remembered(n: int) -> int:\n    return {m}.{f}(n, [n]) + {m}.RATE",
    "def promised(n: int) -> int:  # effectlint: pure\n    return {m}.{f}(n, [])",
    "def stamped(n: int = {m}.{f}(1, [])) -> int:\n    return n",
    "{m}.{f}(0, [])",
]
FIXED_PART = """\
RATE = 2
SEEN: list[int] = []
class Shape:
    def _side(self, n: int) -> int:
        return n
    def area(self, n: int) -> int:
        return self._side(n) * RATE
def measure(shape: Shape) -> int:
    return shape.area(1)
def scale(n: int) -> int:
    return n * RATE
def items(n: int):
    yield from range(n)
"""
SETTINGS = ["", 'select = ["all"]', 'exclude = ["m1.py"]', 'forbid = {"app" = ["io"]}', 'src = ["app"]']


class History:
    def __init__(self, seed):
        self._rng = random.Random(seed)
        self.modules = {name: self._module() for name in MODULES[:4]}
        self.others = {"pyproject.toml": "[tool.effectlint]\n", "app/__init__.py": ""}
        self._earlier = []

    def _piece(self, *choices):
        rng = self._rng
        text = rng.choice(rng.choice(choices))
        return text.format(m=rng.choice(MODULES[: rng.choice([4, 4, 6])]), f=rng.choice("fgh"))

    def _body(self):
        return [self._piece(STATEMENTS, STATEMENTS, EFFECTS) for _ in range(self._rng.choice([0, 1, 1, 2]))]

    def _module(self):
        return {"head": "", **{name: self._body() for name in "fgh"}, "extra": self._piece(EXTRAS)}

    def files(self):
        return self.others | {f"app/{name}.py": _text(parts) for name, parts in self.modules.items()}

    def step(self):
        """Changes something, and says what."""
        rng, modules, others = self._rng, self.modules, self.others
        self._earlier.append((dict(modules), dict(others)))
        name, free = rng.choice(sorted(modules)), sorted(set(MODULES) - set(modules))
        kinds = ["body"] * 4 + ["extra", "extra", "head", "settings", "ignore", "init", "undo"]
        kind = rng.choice(kinds + ["add", "rename"] * bool(free) + ["delete"] * (len(modules) > 2))
        match kind:
            case "body":
                modules[name] = modules[name] | {rng.choice("fgh"): self._body()}
            case "extra":
                modules[name] = modules[name] | {"extra": self._piece(EXTRAS)}
            case "head":
                modules[name] = modules[name] | {"head": rng.choice(["", "\n\n", "# moved\n", "def (\n"])}
            case "settings":
                others["pyproject.toml"] = f"[tool.effectlint]\n{rng.choice(SETTINGS)}\n"
            case "ignore":
                others[".gitignore"] = rng.choice(["", f"{name}.py", "__init__.py"])
            case "init":
                if others.pop("app/__init__.py", None) is None:
                    others["app/__init__.py"] = ""
            case "undo":
                self.modules, self.others = map(dict, rng.choice(self._earlier))
            case "add":
                modules[rng.choice(free)] = self._module()
            case "rename":
                modules[rng.choice(free)] = modules.pop(name)
            case "delete":
                del modules[name]
        return f"{kind} {name}"


def _text(parts):
    functions = (
        "\n    ".join([f"def {name}(n: int, xs: list[int]) -> int:", *parts[name], "return n\n"])
        for name in "fgh"
    )
    code = f"{FIXED_PART}{''.join(functions)}{parts['extra']}\n"
    imports = "".join(f"from app import {name}\n" for name in MODULES if f"{name}." in code)
    return f"{parts['head']}import functools, missing, time\n{imports}{code}"


def _printed(*arguments):
    with contextlib.redirect_stdout(out := io.StringIO()), contextlib.redirect_stderr(out):
        code = run(arguments)
    return [f"exit code {code}", *out.getvalue().splitlines()]


def replay(root, seed, steps, flags):
    history = History(seed)
    for number in range(steps):
        change = history.step() if number else "start"
        shutil.rmtree(root / "app", ignore_errors=True)
        (root / ".gitignore").unlink(missing_ok=True)
        with contextlib.chdir(lay_out(root, history.files())):
            if number % 2 and "--no-cache" not in flags:
                # As a hook does: the answers for one file must serve a run on all.
                _printed("check", f"app/{max(history.modules)}.py", *flags)
            printed = [*_printed("check", *flags), *_printed("show", "--format", "json", *flags)]
        yield {"step": f"seed {seed}, step {number}: {change}", "printed": printed}


if __name__ == "__main__":
    folder, steps, cache, jobs, *seeds = sys.argv[1:]
    # So small a project would never be worth a fork.
    forks._SECONDS_ALONE = forks._LEAST_SAVING = 0
    flags = ["--jobs", jobs, *(["--no-cache"] if cache == "no-cache" else [])]
    for seed in seeds:
        for outcome in replay(Path(folder, seed, "project"), int(seed), int(steps), flags):
            print(json.dumps(outcome))
