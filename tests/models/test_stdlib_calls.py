"""A safe fix rests only on the entries in `tested.toml`. Here each of them is run with spy arguments."""

import tomllib

import pytest

from effectlint.models import tested
from effectlint.models.library import Library
from tests.models.stdlib_claims import earned, omissions, run
from tests.models.stdlib_trials import MODULES, entries


def unearned(listed, tried):
    """The listed entries that were not run, or that ran a subclass's method which is not listed."""
    seen = earned(tried)
    return [
        name
        for name, hooks in listed.items()
        if name not in seen or not (seen[name] <= set(hooks) or hooks == (tested.ANY_HOOK,))
    ]


def test_each_listed_entry_is_run_and_does_no_more_than_effectlint_infers(tmp_path):
    tables = tomllib.loads(tested.LISTING.read_text(encoding="utf-8"))
    listed = {f"{table}.{name}": hooks for table in tables for name, hooks in tested.listed(table).items()}
    tried = [each for each in run([key for one in MODULES for key in entries(one)]) if not each.lacks]
    assert unearned(listed, tried) == [], "run `python -m tests.models.stdlib_claims`"
    assert omissions(tried, tmp_path) == {}


@pytest.mark.parametrize(
    ("table", "name", "entry", "omission"),
    [
        ("math", "sqrt", "{}", "raises ValueError"),
        ("itertools", "islice", '{ returns = "lazy(each(_0))" }', "raises ValueError"),
        ("math", "sqrt", '{ does = "ignore(_0)" }', "runs Real.__float__"),
        ("builtins", "hex", '{ does = "ignore(_0)" }', "runs Index.__index__"),
        ("builtins", "list", '{ does = "ignore(_0)" }', "runs Rows.__len__"),
        ("builtins", "list", '{ does = "ignore(_0)" }', "runs Stream.__length_hint__"),
        ("builtins", "sorted", '{ returns = "list[each(_0)]" }', "runs Item.__lt__"),
        ("builtins", "set", '{ returns = "set[each(_0)]" }', "runs Item.__hash__"),
        ("builtins", "format", '{ does = "ignore(_0)" }', "runs Item.__format__"),
        ("builtins", "filter", '{ does = "ignore(_0)", returns = "lazy(each(_1))" }', "runs Function.run"),
        ("builtins.str", "translate", '{ does = "read(_0)" }', "runs Lenient.__missing__"),
        ("builtins.str", "translate", "{}", "changes p1"),
        ("builtins", "print", "{}", "label io.console"),
        ("logging", "error", "{}", "label io.log"),
        ("heapq", "heappush", "{}", "changes p0"),
        ("io.StringIO", "read", "{}", "changes p0"),
        ("_hashlib.HASH", "update", "{}", "changes p0"),
        ("builtins.list", "append", '{ does = "resize(self)" }', "holds p0 p1"),
        ("heapq", "nlargest", "{}", "holds part result p1"),
        ("csv", "writer", "{}", "holds result p0"),
        ("contextlib", "redirect_stdout", "{}", "holds result p0"),
        ("atexit", "register", '{ returns = "_0" }', "keeps p0"),
    ],
)
def test_an_entry_that_says_too_little_is_caught(table, name, entry, omission, tmp_path, monkeypatch):
    callbacks = []
    monkeypatch.setattr("atexit.register", lambda func, *_, **__: callbacks.append(func))
    found = omissions(run([(table, name)]), tmp_path, f'["{table}"]\n{name} = {entry}\n')
    assert f"{table}.{name} {omission}" in found


def test_a_listing_that_says_too_much_is_caught():
    tried = run([("datetime.date", "__str__"), ("math", "sqrt"), ("builtins", "anext")])
    listed = {"datetime.date.__str__": (), "math.sqrt": (), "builtins.anext": (), "socket.socket": ()}
    assert unearned(listed, tried) == ["datetime.date.__str__", "builtins.anext", "socket.socket"]


@pytest.mark.parametrize(
    ("dotted", "is_tested"),
    [
        *((name, True) for name in ("len", "print", "open", "str.join", "dict.get", "object.__init__")),
        *((name, True) for name in ("os.path.join", "logging.Logger.info", "asyncio.sleep", "random.choice")),
        ("collections.Counter.get", True),
        ("subprocess.run", False),
        ("numpy.sum", False),
        ("json.JSONDecodeError", False),
        # It has an `update` of its own, and only borrows the entry of `dict`.
        ("http.cookies.Morsel.update", False),
    ],
)
def test_the_library_knows_what_is_tested(dotted, is_tested):
    assert Library().resolve(dotted).entry.is_tested is is_tested
