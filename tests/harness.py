"""Checks a fixture in `fixtures/cases/<topic>/` against the expectations in its comments.

A fixture is `<name>.py`, analysed as `main.py`, or a folder `<name>/` with several files and perhaps a
`pyproject.toml`. The `finding` and `summary` comments are taken out before the analysis.

    # rules: a, b               On the first line (of `main.py`, in a folder). Selects the rules. Without
                                it, the default rules run if a finding or a fixed file is expected.
    # finding: a b:safe         Exactly these findings start on this line; name a rule twice for two.
                                After the colon comes the fix: `safe`, `unsafe`, `none`, or `held`
                                for one that is proved safe, and unsafe only by a guess at intent.
    # finding: a "some text"    The message, or a step of its `because`, has the text.
    # summary: key=value ...    On a `def` line. `verdict`, `card`, `yields`, `terminates`, `result`: one of
                                the values, split by `|`. The lists (`reads`, `writes`, `effects`, `raises`,
                                `calls`, `latent`, `unknown`, `assumes`): `key=[a, b]` is the whole list;
                                `key=a,-b` has `a` or something below it, and not `b`; `key=` is empty.

`<file>.fixed.py` is what the safe fixes make of `<file>.py`; without one, they must change nothing.
`<file>.unsafe.py`, if it exists, is the same for the unsafe fixes. Fixes must verify and settle. If they
change anything, `main.py` is run before and after: it must print something, and its output, exit status
and uncaught exception must stay the same. A first line that ends in `; unsafe fixes differ` waives that
for the unsafe ones, and demands a difference.

`python -m tests.harness PATH...` checks fixtures; with `--update` it writes their `.fixed.py` files.
"""

import argparse
import functools
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from effectlint import api

CASES = Path(__file__).parent.parent / "fixtures" / "cases"

_EXPECTATION = re.compile(rb"[ \t]*# (summary|finding): ((?:(?![ \t]+# )[^\r\n])*)")
_RULES = re.compile(rb"# rules:([^;\r\n]*)(; unsafe fixes differ)?")
_RESULTS = (".fixed.py", ".unsafe.py")
_SINGLE_FACTS = ("verdict", "card", "yields", "terminates", "result")
_BELOW = {"reads": ".[", "writes": ".[", "effects": "."}


def analyse(root, rules=None):
    """The analysis of a folder, in this process and with no cache."""
    return api.analyse(root, api.Options(select=rules, cache=False, jobs=1))


def is_held(finding):
    """Whether its fix is proved safe, and unsafe only by a guess at intent."""
    return any(step.message.startswith("the fix is left to you") for step in finding.because)


def proved_fixes(analysis):
    """The safe fixes with the held ones, so that the laws are tried on every shape of code."""
    return analysis.fix(
        unsafe=True, only=lambda findings, _: [one for one in findings if one.fix == "safe" or is_held(one)]
    )


def discover(root=CASES):
    return [entry for entry in sorted(root.glob("*/*")) if _is_fixture(entry)]


def _is_fixture(path):
    if path.is_dir():
        return not path.name.startswith((".", "__"))
    return path.suffix == ".py" and not path.name.endswith(_RESULTS)


def behaviour(root):
    """What running `main.py` prints, its exit status, and the exception that ends it."""
    variables = {**os.environ, "PYTHONHASHSEED": "0", "PYTHONUTF8": "1"}
    command = [sys.executable, "-B", "-W", "ignore", "main.py"]
    done = subprocess.run(
        command, cwd=root, env=variables, stdin=subprocess.DEVNULL, capture_output=True, timeout=60
    )
    errors, failed, traceback = done.stderr.partition(b"Traceback (most recent call last):")
    return done.stdout, errors, done.returncode, traceback.splitlines()[-1] if failed else None


class Fixture:
    def __init__(self, path, root):
        self.root = root.resolve()
        self.origins = {"main.py": path}
        if path.is_dir():
            files = (file for file in sorted(path.rglob("*")) if file.is_file() and file.suffix != ".pyc")
            self.origins = {
                file.relative_to(path).as_posix(): file for file in files if not file.name.endswith(_RESULTS)
            }
        self.files, self.findings, self.summaries = {"pyproject.toml": b""}, {}, {}
        for name, origin in self.origins.items():
            self.files[name] = self._without_expectations(name, origin.read_bytes())
        heads = (_RULES.match(self.files.get(name, b"")) for name in ("main.py", *self.files))
        head = next(filter(None, heads), None)
        self.rules = head[1].decode().replace(",", " ").split() if head else None
        self.unsafe_fixes_differ = bool(head and head[2])

    def _without_expectations(self, name, data):
        if not name.endswith(".py"):
            return data
        for number, line in enumerate(data.splitlines(), 1):
            for kind, text in _EXPECTATION.findall(line):
                (self.findings if kind == b"finding" else self.summaries)[name, number] = text.decode()
        return _EXPECTATION.sub(b"", data)

    def _lay_out(self, files):
        for name, data in files.items():
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            (self.root / name).write_bytes(data)

    def _name(self, path):
        return path.relative_to(self.root).as_posix()

    def _results(self, suffix):
        return {name: path.with_suffix(suffix) for name, path in self.origins.items() if name.endswith(".py")}

    def analyse(self):
        self._lay_out(self.files)
        return analyse(self.root, self.rules)

    def check(self, analysis=None, *, update=False):
        analysis = analysis or self.analyse()
        has_result = any(path.exists() for path in self._results(".fixed.py").values())
        runs_rules = self.rules is not None or self.findings or has_result
        assert runs_rules or self.summaries, "the fixture expects nothing"
        failures = [
            f.message for f in analysis.failures() if (self._name(f.path), f.line) not in self.findings
        ]
        assert not failures, f"the fixture cannot be analysed: {failures}"
        if self.summaries:
            self._check_summaries(analysis)
        if runs_rules:
            self._check_findings(analysis.findings())
            self._check_fixes(analysis, update)

    def _check_summaries(self, analysis):
        functions = (each for each in analysis.summaries() if not each.name.endswith("<module>"))
        found = {(self._name(each.path), each.line): each for each in functions}
        wrong = []
        for place, text in self.summaries.items():
            assert place in found, f"no function is defined at {place}"
            facts = re.findall(r"(\w+)=(\[.*?\](?=\s|$)|\"[^\"]*\"|\S*)", text)
            assert facts, f"the summary at {place} expects nothing"
            for key, wanted in facts:
                if not _holds(key, wanted.strip('"'), got := getattr(found[place], key)):
                    wrong.append(f"{found[place].name}: wanted {key}={wanted}, got {got}")
        assert not wrong, "\n".join(wrong)

    def _check_findings(self, findings):
        surplus, wrong = list(findings), []
        for (name, line), text in self.findings.items():
            for rule, fix, phrases in _wanted_findings(text):
                here = [f for f in surplus if (self._name(f.path), f.line, f.rule) == (name, line, rule)]
                if match := next((f for f in here if _fits(f, fix, phrases)), None):
                    surplus.remove(match)
                else:
                    wrong.append(f"{name}:{line}: missing {rule}:{fix or 'any'} {phrases or ''}")
        wrong += [f"{self._name(f.path)}:{f.line}: surplus {f.rule}:{f.fix}: {f.message}" for f in surplus]
        assert not wrong, "\n".join(wrong)

    def _check_fixes(self, analysis, update):
        safe = self._fixed(analysis, unsafe=False)
        self._compare(safe, ".fixed.py", update)
        if safe != self.files:
            self._check_result(safe, unsafe=False)
        remaining = Counter(each.fix for each in analysis.findings())
        is_stated = any(path.exists() for path in self._results(".unsafe.py").values())
        if remaining["unsafe"] or is_stated or self.unsafe_fixes_differ:
            unsafe = self._fixed(analysis, unsafe=True)
            if is_stated:
                self._compare(unsafe, ".unsafe.py", update)
            self._check_result(unsafe, unsafe=True)

    def _fixed(self, analysis, *, unsafe):
        fixed = analysis.fix(unsafe=unsafe)
        assert not fixed.warnings, "\n".join(fixed.warnings)
        return self.files | {self._name(change.path): change.after.data for change in fixed.changes}

    def _compare(self, files, suffix, update):
        for name, path in self._results(suffix).items():
            if update and files[name] != self.files[name]:
                path.write_bytes(files[name])
            elif update:
                path.unlink(missing_ok=True)
            wanted = path.read_bytes() if path.exists() else self.files[name]
            assert files[name] == wanted, f"{path.name} should be:\n{files[name].decode(errors='replace')}"

    @functools.cached_property
    def _behaviour(self):
        self._lay_out(self.files)
        before = behaviour(self.root)
        assert before[0], f"main.py prints nothing, so running it shows nothing: {before}"
        return before

    def _check_result(self, files, *, unsafe):
        before = self._behaviour
        self._lay_out(files)
        after, again = behaviour(self.root), analyse(self.root, self.rules)
        if unsafe and self.unsafe_fixes_differ:
            assert after != before, "the unsafe fixes were meant to change the behaviour"
        else:
            assert after == before, f"the {'un' * unsafe}safe fixes change the behaviour:\n{before}\n{after}"
        assert not again.fix(unsafe=unsafe).changes, "a second run of the fixes changes the files again"
        self._lay_out(self.files)


def _wanted_findings(text):
    wanted = []
    for word in shlex.split(text, posix=False):
        if word[0] in "\"'":
            wanted[-1][2].append(word[1:-1])
        elif word := word.strip(","):
            rule, _, fix = word.partition(":")
            assert fix in ("", "safe", "unsafe", "held", "none"), f"{word}: no such kind of fix"
            wanted.append((rule, fix, []))
    return wanted


def _fits(finding, fix, phrases):
    text = "\n".join([finding.message, *(step.message for step in finding.because)])
    kind = "held" if is_held(finding) else finding.fix or "none"
    return fix in ("", kind) and all(phrase in text for phrase in phrases)


def _holds(key, wanted, got):
    if key in _SINGLE_FACTS:
        return str(got).lower() in (wanted.lower(), *wanted.lower().split("|"))
    if not wanted or wanted.startswith("["):
        return sorted(got) == sorted(name.strip("'\"") for name in wanted[1:-1].replace(",", " ").split())

    def has(name):
        below = tuple(name + separator for separator in _BELOW.get(key, ""))
        return any(item == name or item.startswith(below) for item in got)

    return all(not has(name[1:]) if name.startswith("-") else has(name) for name in wanted.split(","))


def check(path, root, *, update=False):
    """Raises an AssertionError unless the fixture holds. `root` is an empty folder to work in."""
    Fixture(path, root).check(update=update)


def main():
    parser = argparse.ArgumentParser(description="Checks fixtures against their expectations.")
    parser.add_argument("paths", nargs="+", type=Path, help="fixtures, or the folders of their topics")
    parser.add_argument("--update", action="store_true", help="write the results of the fixes")
    options = parser.parse_args()
    given = [path.resolve() for path in options.paths]
    fixtures = [one for path in given for one in (sorted(path.iterdir()) if path.parent == CASES else [path])]
    failed = 0
    for path in (fixtures := [path for path in fixtures if _is_fixture(path)]):
        with tempfile.TemporaryDirectory() as root:
            try:
                check(path, Path(root), update=options.update)
            except AssertionError as error:
                failed += 1
                print(f"FAIL {os.path.relpath(path)}\n{error}\n")
    print(f"{len(fixtures) - failed} passed, {failed} failed")
    return 1 if failed or not fixtures else 0


if __name__ == "__main__":
    sys.exit(main())
