"""The search for a finding's cause gives up where a chain would be a guess, whatever the project's size."""

import pytest

from tests import harness
from tests.layout import lay_out

# Each has the cause in `f0`, and a use of `{call}` that its rule reports.
PROGRAMS = {
    "frozen-default": ("import random\ndef f0(): return random.random()\n", "def use(n={call}): return n\n"),
    "impure-cache": (
        "import functools, time\ndef f0(): return time.time()\n",
        "@functools.cache\ndef use(): return {call}\n",
    ),
    "blocking-in-async": ("import time\ndef f0(): return time.sleep(1)\n", "async def use(): {call}\n"),
    "effect-in-assert": ("LOG = []\ndef f0(): return LOG.append(1)\n", "def use(): assert {call}\n"),
}


def rules_found(root, rule, source):
    lay_out(root, {"pyproject.toml": "", "main.py": source})
    return [one.rule for one in harness.analyse(root, [rule]).findings()]


@pytest.mark.parametrize("rule", PROGRAMS)
@pytest.mark.parametrize(("length", "is_found"), [(100, True), (300, False)])
def test_a_cause_behind_hundreds_of_calls_is_not_reported(tmp_path, rule, length, is_found):
    cause, use = PROGRAMS[rule]
    chain = "".join(f"def f{n + 1}(): return f{n}()\n" for n in range(length))
    assert rules_found(tmp_path, rule, cause + chain + use.format(call=f"f{length}()")) == [rule] * is_found


@pytest.mark.parametrize("rule", PROGRAMS)
def test_a_functions_own_calls_do_not_count_against_it(tmp_path, rule):
    cause, use = PROGRAMS[rule]
    callers = "".join(f"def g{n}(): return f0()\n" for n in range(300))
    calls = f"[{', '.join(f'g{n}()' for n in range(300))}]"
    assert rules_found(tmp_path, rule, cause + callers + use.format(call=calls)) == [rule]
