"""Edits any project at random, and compares each run on the journal with a run on nothing.

`python -m tests.api.edits FOLDER STEPS SEED...` does so on a copy of the folder, and prints the counts.
"""

import ast
import random
import shutil
import sys
import tempfile
import textwrap
import warnings
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from effectlint import api
from effectlint.api.incremental import Incremental
from effectlint.inference.journal import journal
from effectlint.rules import sections

_DEFS = (ast.FunctionDef, ast.AsyncFunctionDef)
# `{x}` is a variable of the function, `{g}` a global of its file, `{a}` any attribute name of the project.
_STATEMENTS = [
    *("_ = 1", "print({x})", "raise KeyError({x})", "return [{x}]", "return None", "yield {x}", "{g}({x})"),
    *("{x}.{a} = print", "{x}.{a}()", "del {x}.{a}", "{g}.{a} = {x}", "{g}[{x}] = {x}", "return {g}"),
    *("setattr({x}, '{a}', {x})", "setattr({x}, {g}, 1)", "global {g}; {g} = {x}", "globals()['{g}'] = 1"),
    *("import weakref", "import time; time.sleep(time.time())", "return lambda: {x}", "{g}.cache_clear()"),
]
_DECORATORS = ["property", "staticmethod", "classmethod", "{g}"]


class Editor:
    """Each method that is named in `KINDS` changes `lines`, or raises IndexError if it finds no place to."""

    KINDS = (
        *("insert", "insert", "insert", "remove", "remove", "copy", "shift", "stub"),
        *(
            "drop_definition",
            "rename",
            "add_parameter",
            "decorate",
            "subclass",
            "override",
            "rebase",
            "promise",
        ),
    )

    def __init__(self, rng, text, attributes):
        self._rng, self._attributes = rng, attributes
        self.lines, self._tree = text.split("\n"), ast.parse(text)

    def _some(self, kinds, inside=None):
        return self._rng.choice([one for one in ast.walk(inside or self._tree) if isinstance(one, kinds)])

    def _filled(self, template, function=None):
        names = [one.id for one in ast.walk(function or self._tree) if isinstance(one, ast.Name)]
        tops = [one.name for one in self._tree.body if isinstance(one, (*_DEFS, ast.ClassDef))]
        pick = self._rng.choice
        return template.format(x=pick(names), g=pick(pick([tops, names])), a=pick(self._attributes))

    def _put(self, node, text, *, replaces=False):
        """Before the statement, or in its place."""
        start = min([node.lineno, *(one.lineno for one in getattr(node, "decorator_list", ()))]) - 1
        indented = textwrap.indent(text, " " * node.col_offset).split("\n")
        self.lines[start : node.end_lineno if replaces else start] = indented

    def insert(self):
        function = self._some(_DEFS)
        self._put(self._rng.choice(function.body), self._filled(self._rng.choice(_STATEMENTS), function))

    def remove(self):
        self._put(self._some(ast.stmt, self._rng.choice(self._some(_DEFS).body)), "pass", replaces=True)

    def copy(self):
        self._put(self._some(ast.stmt), ast.unparse(self._some(ast.stmt)))

    def shift(self):
        self._put(self._some(ast.stmt), "\n# moved")

    def stub(self):
        function = self._some(_DEFS)
        function.body = ast.parse(self._rng.choice(["...", "raise NotImplementedError"])).body
        self._put(function, ast.unparse(function), replaces=True)

    def drop_definition(self):
        holder = self._rng.choice([self._tree, self._some((ast.Module, ast.ClassDef))])
        self._put(self._rng.choice(holder.body), "pass", replaces=True)

    def rename(self):
        named = self._some((*_DEFS, ast.ClassDef))
        named.name = self._filled(self._rng.choice(["{a}", "{g}"]))
        self._put(named, ast.unparse(named), replaces=True)

    def add_parameter(self):
        function = self._some(_DEFS)
        function.args.kwonlyargs.append(ast.arg("added"))
        function.args.kw_defaults.append(ast.List([]))
        self._put(function, ast.unparse(function), replaces=True)

    def decorate(self):
        self._put(self._some(_DEFS), f"@{self._filled(self._rng.choice(_DECORATORS))}")

    def subclass(self):
        base = self._some(ast.ClassDef)
        method = self._some(_DEFS, base).name
        self.lines.append(f"class Added({base.name}):\n    def {method}(self, *rest):\n        print(rest)\n")

    def override(self):
        name = self._rng.choice([self._filled("{a}"), "__init__", "__del__", "__getattr__", "__bool__"])
        self._put(self._some(ast.ClassDef).body[-1], f"def {name}(self, *rest):\n    print(rest)")

    def rebase(self):
        cls = self._some(ast.ClassDef)
        cls.bases = [ast.Name(self._some(ast.ClassDef).name)][: self._rng.randrange(2)]
        self._put(cls, ast.unparse(cls), replaces=True)

    def promise(self):
        self._put(self._some(_DEFS), "# effectlint: pure")


class Project:
    def __init__(self, root, seed):
        self._root, self._rng = root, random.Random(seed)
        self._originals = {path: path.read_text("utf-8") for path in sorted(root.rglob("*.py"))}
        nodes = (node for text in self._originals.values() for node in ast.walk(ast.parse(text)))
        self._attributes = [one.attr for one in nodes if isinstance(one, ast.Attribute)]

    def edit(self):
        """Changes one file, and says how."""
        rng = self._rng
        while True:
            path = rng.choices(list(self._originals), [len(one) + 1 for one in self._originals.values()])[0]
            kind = rng.choice([*Editor.KINDS, "delete", "restore"]) if path.exists() else "restore"
            if kind == "delete":
                path.unlink()
            elif kind == "restore":
                path.write_text(self._originals[path], "utf-8")
            else:
                editor = Editor(rng, path.read_text("utf-8"), self._attributes)
                try:
                    getattr(editor, kind)()
                    with warnings.catch_warnings(action="ignore"):
                        compile(text := "\n".join(editor.lines), path, "exec")
                except (IndexError, SyntaxError):
                    continue
                path.write_text(text, "utf-8")
            return f"{kind} {path.relative_to(self._root)}"


def outcome(root, *, cache):
    analysis = api.analyse(root, api.Options(select=["all"], cache=cache, jobs=1))
    return [*analysis.findings(), *analysis.summaries()]


class GivenUp(BaseException):
    """Falling back on a run without the journal would hide a fault."""


@contextmanager
def watching(counts):
    """Counts what is taken over. Each `def` is a section of its own, as in a large file."""
    attempt = Incremental._attempt

    def counted(self, earlier, work):
        is_new = self._inferred is None
        try:
            result = attempt(self, earlier, work)
        except Exception as error:
            raise GivenUp from error
        if is_new:
            replay = self._inferred[0].replay
            counts.update(passes=len(replay.entries), replayed=replay.replayed)
        return result

    with (
        mock.patch.object(Incremental, "_attempt", counted),
        mock.patch.object(sections, "_LEAST_CHARACTERS", 1),
    ):
        yield


def compare(root, steps, seed):
    counts, project, rng = Counter(), Project(root, seed), random.Random(seed)
    with watching(counts):
        last = outcome(root, cache=True)
        for step in range(steps):
            change = project.edit()
            # An edit that is compared with the last run alone may be a quiet one; several rarely are.
            with mock.patch.object(journal, "_WORTH_WRITING", rng.choice([-1, -1, 9])):
                found = outcome(root, cache=True)
            expected = outcome(root, cache=False)
            assert found == expected, (seed, step, change, [*set(found) ^ set(expected)][:4])
            counts.update(steps=1, changed=found != last)
            last = found
    return counts


if __name__ == "__main__":
    folder, steps, *seeds = sys.argv[1:]
    for seed in seeds:
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(scratch).resolve()
            shutil.copytree(folder, copy / Path(folder).name)
            (copy / "pyproject.toml").touch()
            print(Path(folder).name, seed, dict(compare(copy, int(steps), int(seed))), flush=True)
