"""The decorators, as the user's program and the user's type checker see them."""

import pytest

from effectlint import effects, pure
from tests.layout import lay_out
from tests.projects import CHECKOUT, python

DECORATORS = [
    pure,
    effects(),
    effects("io.db", writes=["x"], reads=[], raises=[KeyError], card="01", yields="N"),
]


@pytest.mark.parametrize("decorator", DECORATORS)
@pytest.mark.parametrize("wrap", [lambda function: function, property, classmethod, staticmethod])
def test_the_function_itself_comes_back_untouched(decorator, wrap):
    def function(x):
        return x

    given = wrap(function)
    assert decorator(given) is given
    assert vars(function) == {}


def test_bare_effects_does_not_replace_the_function_in_silence():
    with pytest.raises(TypeError, match=r"@effects\(\)"):
        effects(len)


def test_importing_loads_nothing_else():
    program = "import sys; old = set(sys.modules); import effectlint; print(*sorted(set(sys.modules) - old))"
    loaded = python("-S", "-c", program, cwd=CHECKOUT, check=True).output.split()
    assert set(loaded) - {"__future__"} == {"effectlint", "effectlint.contracts"}


def test_types_are_kept(tmp_path):
    program = """\
from effectlint import effects, pure

@pure
def net(gross: int, *, rate: float = 0.2) -> float: return gross * rate

@effects("io.db", writes=["xs"], raises=[KeyError], card="01")
def save(xs: list[int]) -> None: ...

reveal_type(net)
reveal_type(save)
effects(card="2")
"""
    lay_out(tmp_path, {"main.py": program})
    output = python("-m", "mypy", "--strict", "main.py", cwd=tmp_path, MYPYPATH=str(CHECKOUT)).output
    output = output.replace("builtins.", "")
    assert '"def (gross: int, *, rate: float =) -> float"' in output
    assert '"def (xs: list[int])"' in output
    assert 'main.py:11: error: Argument "card"' in output
    assert "Found 1 error" in output
