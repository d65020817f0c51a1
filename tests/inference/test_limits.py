"""Past each of its limits the inference may lose precision, but never an effect."""

import pytest

from effectlint import api
from effectlint.inference import passes

SIZES = (3, 20, 90)


def summary(tmp_path, source, name="probe"):
    (tmp_path / "pyproject.toml").touch()
    (tmp_path / "main.py").write_text(source)
    analysis = api.analyse(tmp_path, api.Options(cache=False, jobs=1))
    return analysis.named(tmp_path / "main.py", name)[0]


def lines(template, size):
    return "".join(template.format(n=n, next=n + 1) for n in range(size))


def many_overrides(size, last):
    quiet = lines("class C{n}(Base):\n    def run(self): return {n}\n", size)
    return (
        f"class Base:\n    def run(self): return 0\n{quiet}"
        f"class Last(Base):\n    def run(self): return {last}\n"
        "def probe(one: Base): return one.run()\n"
    )


def many_functions_in_a_list(size, last):
    return (
        f"{lines('def f{n}(): return {n}' + chr(10), size)}def last(): return {last}\n"
        f"def probe(): return [f() for f in [{lines('f{n}, ', size)}last]]\n"
    )


def many_callbacks(size, last):
    return (
        f"def each({lines('f{n}, ', size)}last): return {lines('f{n}(), ', size)}last()\n"
        f"def probe(): return each({'int, ' * size}lambda: {last})\n"
    )


def many_methods(size, last):
    quiet = lines("    def m{n}(self): return {n}\n", size)
    return (
        f"class Box:\n{quiet}    def last(self): return {last}\n"
        f"def each(box): return {lines('box.m{n}(), ', size)}box.last()\n"
        "def probe(): return each(Box())\n"
    )


def many_stores(size, last):
    quiet = lines("        self.a{n} = [[{n}]]\n", size)
    return (
        f"class Box:\n    def __init__(self, f):\n{quiet}        self.last = [f]\n"
        f"def probe(): return Box(lambda: {last}).last[0]()\n"
    )


def many_calls_in_a_statement(size, last):
    return (
        "def wrap(f): return (f,)\n"
        f"def probe(): return {lines('wrap({n}), ', size)}wrap(lambda: {last})[0]()\n"
    )


def many_wrappers(size, last):
    chain = lines("def w{next}(f): return w{n}(lambda: f())\n", size)
    return f"def w0(f): return f()\n{chain}def probe(): return w{size}(lambda: {last})\n"


def many_variables(size, last):
    quiet = lines("    v{n} = {n}\n    if v{n}: total += v{n}\n", size)
    return (
        f"def probe():\n    total = 0\n    f = int\n    for _ in range(2):\n"
        f"        f()\n        f = lambda: {last}\n{quiet}    return total\n"
    )


def many_nested_records(size, last):
    chain = lines("@dataclass\nclass R{next}:\n    left: R{n}\n    right: R{n}\n", size)
    return (
        f"from dataclasses import dataclass\nclass R0:\n    def __repr__(self): return str({last})\n{chain}"
        f"def probe(one: R{size}): return repr(one)\n"
    )


def many_operands(size, last):
    """Each of a dozen classes on the left meets each on the right, and has overrides."""
    bases = lines("class B{n}:\n    def __add__(self, other): return {n}\n", kinds := min(size, 12))
    quiet = "".join(
        f"class C{n}(B{n % kinds}):\n    def __add__(self, other): return 0\n" for n in range(size)
    )
    union = " | ".join(f"B{n}" for n in range(kinds))
    return (
        f"{bases}{quiet}class Last(B{kinds - 1}):\n    def __add__(self, other): return {last}\n"
        f"def probe(a: {union}, b: {union}): return a + b\n"
    )


SHAPES = (
    many_operands,
    many_overrides,
    many_functions_in_a_list,
    many_callbacks,
    many_methods,
    many_stores,
    many_calls_in_a_statement,
    many_wrappers,
    many_variables,
    many_nested_records,
)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("size", SIZES)
def test_an_effect_is_seen_or_unknown(tmp_path, shape, size):
    found = summary(tmp_path, shape(size, "print()"))
    assert found.verdict == "impure" or (size > SIZES[0] and found.verdict == "unknown")


@pytest.mark.parametrize("shape", SHAPES)
def test_the_small_case_without_the_effect_is_pure(tmp_path, shape):
    assert summary(tmp_path, shape(SIZES[0], "0")).verdict == "pure"


@pytest.mark.parametrize("size", [20, 300])
def test_a_long_cycle_keeps_its_writes_but_not_every_path(tmp_path, size):
    cycle = lines("def f{n}(box):\n    box.a{n} = 1\n    f{next}(box)\n", size)
    found = summary(tmp_path, f"{cycle}def f{size}(box):\n    if box.more: f0(box)\n", "f0")
    assert found.verdict == "impure"
    assert len(found.writes) >= size if size < 200 else ("box" in found.writes and len(found.writes) < 10)


@pytest.mark.parametrize(("call", "is_whole"), [("pass", True), ("missing()", False)])
def test_only_a_caller_with_unknown_calls_gets_a_sample_of_many_globals(tmp_path, call, is_whole):
    fill = lines("    table.a{n} = 1\n", 2100)
    source = f"class Table: pass\ntable = Table()\ndef fill():\n{fill}def probe():\n    fill()\n    {call}\n"
    found = summary(tmp_path, source)
    assert found.verdict == "impure" and (len(found.writes) == 2100 if is_whole else len(found.writes) == 200)


def test_operands_and_overrides_do_not_multiply_the_work(tmp_path):
    summary(tmp_path, many_operands(90, "0"))
    program = api.analyse(tmp_path, api.Options(cache=False, jobs=1)).program(tmp_path / "main.py")
    probe = program.units[tmp_path / "main.py"].module.functions[-1]
    assert len(program.facts.graph.calls[probe]) < 200


def dense(statements, last="pass"):
    """Each statement has a dozen targets, in a function that has an unknown call."""
    kinds = lines("class B{n}:\n    def __add__(self, other): return self\n", 12)
    union = " | ".join(f"B{n}" for n in range(12))
    body = lines("    v{n} = a + a\n", statements)
    return f"{kinds}def loud(): print()\ndef probe(a: {union}):\n    missing()\n{body}    {last}\n"


def test_a_function_with_unknown_calls_follows_few_callees_for_each_statement(tmp_path):
    summary(tmp_path, dense(200))
    program = api.analyse(tmp_path, api.Options(cache=False, jobs=1)).program(tmp_path / "main.py")
    probe = program.units[tmp_path / "main.py"].module.functions[-1]
    assert len(program.facts.graph.calls[probe]) < 2 * 200


@pytest.mark.parametrize("last", ["loud()", "print()", "(lambda: loud())()", "[loud() for _ in 'ab']"])
@pytest.mark.parametrize("statements", [1, 2, 3, 30])
def test_a_call_with_one_target_is_followed_however_much_came_before(tmp_path, statements, last):
    assert summary(tmp_path, dense(statements, last)).effects == ("io.console",)


def test_a_function_with_unknown_calls_still_gets_a_fact_that_comes_late(tmp_path):
    source = (
        f"{dense(30, 'HOOK()')}def later():\n    global HOOK\n    HOOK = fetch()\ndef fetch(): return loud\n"
    )
    assert summary(tmp_path, source).effects == ("io.console",)


def test_a_function_with_unknown_calls_does_not_wait_for_a_fact_that_never_comes(tmp_path, monkeypatch):
    run, interpret = [], passes.interpret

    def noted(program, link, is_hopeless):
        run.append(link.function.name)
        return interpret(program, link, is_hopeless)

    monkeypatch.setattr(passes, "interpret", noted)
    found = summary(tmp_path, f"hook = None\n{dense(30, 'hook()')}")
    assert run.count("probe") == 1 and "hook" in found.unknown


@pytest.mark.parametrize(
    "source",
    [
        "from functools import reduce\ndef probe(): return reduce(reduce, [reduce], [reduce])\n",
        "def probe():\n    xs = [map]\n    xs.append(xs)\n    return list(map(map, xs, xs))\n",
        "class D:\n    pass\nD.__get__ = D()\nclass C:\n    d = D()\ndef probe(): return C().d\n",
        "class A:\n    pass\nclass B(A):\n    __init__ = A\nA.__init__ = B\ndef probe(): return B()\n",
        "class C:\n    pass\nC.__call__ = C()\ndef probe(): return C()()\n",
    ],
)
def test_callables_that_lead_to_each_other_come_to_an_end(tmp_path, source):
    assert summary(tmp_path, source).name == "main.probe"
