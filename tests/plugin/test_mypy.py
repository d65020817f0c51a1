import tomllib

import pytest

from effectlint_mypy import OLDEST_MYPY, plugin
from tests.projects import CART, CHECKOUT, FIXED_CART, FOUND, NAMES, PRINTING_TAX, PURE_TAX, python


def test_findings_are_errors_and_follow_a_callee_through_the_cache(mypy):
    assert not mypy.is_oldest or f"mypy {OLDEST_MYPY}." in mypy("--version").output
    arguments = ("shop", "--show-column-numbers", "--show-error-end")
    first = mypy(*arguments)
    assert (first.returncode, first.errors) == (1, FOUND)
    assert "shop/names.py:2:5:2:16: error: " in first.output
    assert any("note: shop/tax.py:" in line for line in first.output.splitlines() if "cart.py:5:" in line)
    assert sorted(mypy(*arguments).output.splitlines()) == sorted(first.output.splitlines())
    mypy.write({"shop/tax.py": PRINTING_TAX})
    assert mypy(*arguments).errors == FOUND[1:]
    mypy.write({"shop/tax.py": PURE_TAX})
    assert mypy(*arguments).errors == FOUND


def test_a_warm_run_uses_both_caches(mypy):
    mypy.write({"shop/cart.py": FIXED_CART, "shop/names.py": ""})
    python("-m", "effectlint", "check", cwd=mypy.root, check=True)
    entries = sorted(mypy.root.glob(".effectlint_cache/**/*"))
    assert mypy("shop").returncode == 0
    assert sorted(mypy.root.glob(".effectlint_cache/**/*")) == entries
    assert "Metadata fresh for shop.cart" in mypy("shop", "--verbose").output


def test_type_ignore_and_unused_ignores(mypy):
    mypy.write(
        {
            "shop/cart.py": CART.replace("gross(net)\n", "gross(net)  # type: ignore[dead-computation]\n"),
            "shop/whole.py": f"# type: ignore\n{NAMES}",
            "shop/inline.py": f'# mypy: disable-error-code="discarded-result"\n{NAMES}',
            "shop/own.py": NAMES.replace("strip()", "strip()  # effectlint: ignore[discarded-result]"),
            "shop/wrong.py": NAMES.replace("strip()", "strip()  # type: ignore[dead-store]"),
        }
    )
    wrong = [("shop/wrong.py", 2, "discarded-result"), ("shop/wrong.py", 2, "unused-ignore")]
    done = mypy("shop", "--warn-unused-ignores")
    assert done.errors == [FOUND[1], *wrong] and "shop/cart.py" not in done.output
    mypy.write({"shop/tax.py": PRINTING_TAX})
    assert mypy("shop", "--warn-unused-ignores").errors == [
        ("shop/cart.py", 5, "unused-ignore"),
        FOUND[1],
        *wrong,
    ]


def test_type_ignore_in_code_that_mypy_skips(mypy):
    skipped = """\
        import sys
        def tidy(name: str) -> None:
            if sys.platform == "win32":
                name.strip()  # type: ignore[misc, discarded-result]  # why
                name.lower()  # type: ignore
                name.upper()  # type: ignore[misc]
            name.title()  # type: ignore[discarded-result]
    """
    mypy.write({"shop/names.py": skipped})
    arguments = ("shop/names.py", "--platform", "linux", "--warn-unused-ignores")
    for flags in [[]] if mypy.is_oldest else [[], ["-n", "2", "--cache-dir", "own-cache"]]:
        assert mypy(*arguments, *flags).errors == [("shop/names.py", 6, "discarded-result")]


def test_codes_can_be_disabled(mypy):
    assert mypy("shop", "--disable-error-code", "dead-computation").errors == FOUND[1:]
    mypy.settings(
        mypy='[[tool.mypy.overrides]]\nmodule = "shop.names"\ndisable_error_code = "discarded-result"'
    )
    assert mypy("shop").errors == FOUND[:1]
    mypy.settings(mypy='disable_error_code = ["dead-computation"]')
    assert mypy("shop").errors == FOUND[1:]


def test_settings_are_shared_and_bad_ones_fail_every_run(mypy):
    mypy.write({"shop/old.py": "x = 1  # effectlint: ignore[dead-computation]\n", "shop/made.py": NAMES})
    mypy.settings('exclude = ["made.py"]\nper-file-ignores = {"names.py" = ["discarded-result"]}')
    assert mypy("shop").errors == [FOUND[0], ("shop/old.py", 1, "unused-ignore")]
    mypy.settings('ignore = ["dead-stor"]')
    for target in ("shop", "shop/tax.py"):
        done = mypy(target)
        assert done.returncode == 1 and [code for *_, code in done.errors] == ["effectlint"]
        assert "did you mean `dead-store`?" in done.output


def test_a_shadow_file_stands_in_for_caller_and_callee(mypy):
    mypy.write({"../unsaved.py": PRINTING_TAX, "../moved.py": f"\n\n{NAMES}"})
    shadows = ["--shadow-file", "shop/tax.py", "../unsaved.py"]
    shadows += ["--shadow-file", str(mypy.root / "shop/names.py"), "../moved.py"]
    assert mypy("shop").errors == FOUND
    assert mypy("shop", *shadows).errors == [("shop/names.py", 4, "discarded-result")]
    assert mypy("shop").errors == FOUND


def test_an_installed_package_is_not_analysed_even_if_it_is_a_link(mypy):
    python("-m", "venv", "--without-pip", "../env", cwd=mypy.root, check=True)
    mypy.write(
        {"../store/pyproject.toml": "", "../store/lib/__init__.py": NAMES, "../store/lib/py.typed": ""}
    )
    mypy.write({"user.py": "import lib\n"})
    [site] = mypy.root.parent.glob("env/lib/*/site-packages")
    (site / "lib").symlink_to(store := mypy.root.parent / "store/lib")
    assert mypy("user.py", "--python-executable", "../env/bin/python").returncode == 0
    assert not (store.parent / ".effectlint_cache").exists()


def test_mypys_own_errors_are_unchanged(mypy):
    mypy.write({"shop/typed.py": "a: str = 1\nb: str[int]\n"})
    assert mypy("shop/typed.py").errors == [
        ("shop/typed.py", 1, "assignment"),
        ("shop/typed.py", 2, "type-arg"),
    ]
    assert mypy("-c", "a: str = ''").returncode == 0


def test_parallel_workers(mypy):
    if mypy.is_oldest:
        pytest.skip("this mypy has no -n")
    mypy.write({"shop/whole.py": f"# type: ignore\n{NAMES}"})
    assert mypy("shop", "-n", "2").errors == FOUND
    mypy.write({"shop/tax.py": PRINTING_TAX})
    assert mypy("shop", "-n", "2").errors == FOUND[1:]
    mypy.write({"shop/tax.py": PURE_TAX})
    assert mypy("shop", "-n", "2").errors == FOUND


ASKING = """\
    from shop import tax

    class Till:
        def __init__(self) -> None:
            print("open")

        @staticmethod
        def zero() -> int:
            return 0

    def ask(till: Till) -> None:
        def inner() -> None:
            print()

        reveal_effects(tax.gross)
        reveal_effects(till.zero)
        reveal_effects(Till)
        reveal_effects(inner)
        reveal_effects(len)
        reveal_effects(3)
"""


def test_reveal_effects(mypy):
    imported = "import effectlint_mypy\nfrom shop.tax import gross\neffectlint_mypy.reveal_effects(gross)\n"
    mypy.write({"shop/ask.py": ASKING, "shop/imported.py": imported})
    mypy.settings('select = ["syntax-error"]')
    done = mypy("shop/ask.py", "shop/imported.py", "--verbose")
    assert done.returncode == 0, done.output
    assert "effectlint_mypy.hooks" not in done.output
    for note in (
        "ask.py:15: note: Revealed effects: `shop.tax.gross` is pure; ",
        "ask.py:16: note: Revealed effects: `shop.ask.Till.zero` is pure; ",
        "ask.py:17: note: Revealed effects: `shop.ask.Till.__init__` is impure; effects io.console; ",
        "ask.py:18: note: Revealed effects: `shop.ask.ask.inner` is impure; ",
        "ask.py:19: note: Cannot reveal effects: mypy knows `builtins.len` only from a stub",
        "ask.py:20: note: Cannot reveal effects: the argument must name a function",
        "imported.py:3: note: Revealed effects: `shop.tax.gross` is pure; ",
    ):
        assert note in done.output
    mypy.write({"shop/tax.py": PRINTING_TAX})
    assert "`shop.tax.gross` is impure" in mypy("shop/ask.py").output


def test_an_older_mypy_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        plugin("1.9.0")
    assert f"needs mypy {OLDEST_MYPY} or later, not 1.9.0" in capsys.readouterr().err
    extras = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert extras["mypy"] == [f"mypy>={OLDEST_MYPY}"]
    for page in ("README.md", "docs/mypy.md"):
        assert f'"mypy>={OLDEST_MYPY}"' in (CHECKOUT / page).read_text("utf-8")


def test_it_says_so_if_mypy_never_calls_it(mypy):
    greedy = """\
        from mypy.plugin import Plugin

        class Greedy(Plugin):
            def get_type_analyze_hook(self, fullname):
                if fullname == "builtins.str":
                    return lambda context: context.api.named_type(fullname, [])

        def plugin(version):
            return Greedy
    """
    mypy.write({"greedy.py": greedy, "mypy.ini": "[mypy]\nplugins = greedy.py, effectlint_mypy\n"})
    done = mypy("shop", "--cache-dir", "own-cache")
    assert done.returncode == 2 and "effectlint_mypy cannot report through mypy" in done.output
