import json
from dataclasses import replace

import pytest

from effectlint.report.findings import FORMATS
from effectlint.rules import discarded_result
from tests.layout import lay_out
from tests.projects import CART, FIXED_CART, FOUND, NAMES, PRINTING_TAX, run


def test_exit_codes_and_selection(effectlint, found):
    assert found() == FOUND
    assert found("shop/tax.py") == []
    assert found("--select", "dead-computation,dead-store") == FOUND[:1]
    assert found("--ignore", "dead-computation") == FOUND[1:]
    assert found("--select", "dead-store", "--extend-select", "discarded-result") == FOUND[1:]
    done = effectlint("check", "--exit-zero")
    assert (done.code, done.err) == (0, "") and "name.strip()" in done.out


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("check nowhere.py", "nowhere.py: No such file"),
        ("check --select dead-stor", "did you mean `dead-store`?"),
        ("check --jobs 0", "1 or more"),
        ("check --diff --format json", "--diff prints a diff"),
        ("check --statistics --format sarif", "no `sarif` format for statistics"),
        ("check --baseline missing.json", "make one with --write-baseline"),
        ("check --write-baseline shop/cart.py", "will not write over it"),
        ("check -", "--stdin-filename"),
        ("check --fi", "unrecognized arguments"),
        ("show shop/cart.py::totl", "did you mean `total`?"),
        ("why shop/cart.py", "name a function"),
        ("rule dead-stor", "did you mean `dead-store`?"),
        ("chek", "invalid choice"),
    ],
)
def test_bad_usage(effectlint, project, arguments, complaint):
    done = effectlint(*arguments.split())
    assert (done.code, done.out) == (2, "") and complaint in done.err and "Traceback" not in done.err
    assert (project / "shop/cart.py").read_text() == CART


def test_every_format_names_the_findings(effectlint):
    for format in FORMATS:
        done = effectlint("check", "--format", format)
        assert (done.code, done.err) == (1, "")
        assert all(path in done.out and rule in done.out for path, _, rule in FOUND), format


def test_one_file_has_the_findings_that_it_has_among_all(found, project, monkeypatch):
    # Nothing imports the subclass, yet it is what makes the call worth keeping.
    base = "class Till:\n    def _sum(self) -> int:\n        return 1\n\n"
    base += "    def close(self) -> None:\n        due = self._sum()\n"
    loud = "from shop.till import Till\n\nclass Loud(Till):\n    def _sum(self) -> int:\n"
    lay_out(project, {"shop/till.py": base, "extra.py": loud + "        print()\n        return 2\n"})
    names = sorted(path.relative_to(project).as_posix() for path in project.rglob("*.py"))
    assert [each for name in names for each in found(name, "--no-cache")] == found() == FOUND
    monkeypatch.chdir(project / "shop")
    assert found("cart.py") == [("cart.py", 5, "dead-computation")]


def test_a_broken_file_does_not_stop_the_others(effectlint, found, project):
    lay_out(project, {"shop/broken.py": "def f(:\n"})
    assert found() == [("shop/broken.py", 1, "syntax-error"), *FOUND]
    assert "shop/broken.py:1: not analysed" in effectlint("check", "--select", "dead-store").err


def test_an_internal_error_names_the_file(effectlint, project, monkeypatch):
    def check(context):
        return [1 / 0] if context.unit.name == "shop.names" else []

    monkeypatch.setattr(discarded_result, "RULE", replace(discarded_result.RULE, check=check))
    done = effectlint("check", "--fix")
    assert (done.code, done.out) == (2, "")
    assert f"internal error while analysing {project / 'shop/names.py'}: ZeroDivisionError" in done.err
    assert (project / "shop/cart.py").read_text() == CART


def test_fix_rewrites_only_the_given_files_and_settles(effectlint, found, project):
    lay_out(project, {"shop/other.py": CART})
    done = effectlint("check", "--fix", "shop/cart.py")
    assert done.code == 0 and "Fixed shop/cart.py:5:5: dead-computation" in done.out
    assert [(project / f"shop/{name}.py").read_text() for name in ("cart", "other")] == [FIXED_CART, CART]
    flags = ("check", "--fix", "--exit-non-zero-on-fix", "shop/other.py")
    assert [effectlint(*flags).code, effectlint(*flags).code] == [1, 0]
    assert found("--fix") == FOUND[1:]


def test_fix_goes_on_while_one_fix_frees_another(found, project):
    chain = CART.replace("    return net\n", "    more = gross(due)\n    return net\n")
    lay_out(project, {"shop/cart.py": chain})
    assert found("--fix") == FOUND[1:]
    assert (project / "shop/cart.py").read_text() == FIXED_CART


def test_a_file_that_cannot_be_written_keeps_its_finding(effectlint, project):
    (project / "shop/cart.py").chmod(0o444)
    done = effectlint("check", "--fix")
    assert done.code == 2 and "read-only" in done.err
    assert "shop/cart.py:5:5: dead-computation" in done.out and "Fixed" not in done.out


def test_a_diff_writes_nothing_and_can_be_applied(effectlint, project):
    done = effectlint("check", "--diff", "shop/cart.py")
    assert done.code == 1 and (project / "shop/cart.py").read_text() == CART
    run("git", "apply", cwd=project, stdin=done.data, check=True)
    assert (project / "shop/cart.py").read_text() == FIXED_CART
    assert effectlint("check", "--diff", "shop/cart.py").code == 0


def test_standard_input_stands_in_for_a_file(effectlint, found, project):
    moved = f"\n{CART}".encode()
    assert found("--stdin-filename", "shop/cart.py", stdin=moved) == [("shop/cart.py", 6, "dead-computation")]
    assert found("--stdin-filename", "shop/new.py", "-", stdin=moved) == [
        ("shop/new.py", 6, "dead-computation")
    ]
    assert (
        effectlint("check", "--fix", "--stdin-filename", "shop/cart.py", stdin=moved).out == f"\n{FIXED_CART}"
    )
    assert effectlint("check", "--fix", "--stdin-filename", "shop/cart.py", stdin=b"x = (").out == "x = ("
    assert (project / "shop/cart.py").read_text() == CART and not (project / "shop/new.py").exists()
    assert found() == FOUND


def test_statistics(effectlint, project):
    lay_out(project, {"shop/more.py": NAMES})
    done = effectlint("check", "--statistics", "--format", "json")
    rows = [(row["rule"], row["count"], row["safe"]) for row in json.loads(done.out)["statistics"]]
    assert (done.code, rows) == (1, [("discarded-result", 2, 0), ("dead-computation", 1, 1)])


def test_a_baseline_leaves_only_new_findings(effectlint, found, project, monkeypatch):
    assert effectlint("check", "--write-baseline", "known.json").code == 0
    lay_out(project, {"shop/cart.py": f"\n\n{CART}", "shop/names.py": NAMES.replace("tidy", "new") + NAMES})
    assert found("--baseline", "known.json", "--fix") == FOUND[1:]
    assert (project / "shop/cart.py").read_text() == f"\n\n{CART}"
    monkeypatch.chdir(project / "shop")
    assert found("--baseline", "../known.json", "cart.py") == []


def test_show_and_why(effectlint, project):
    lay_out(project, {"shop/tax.py": PRINTING_TAX})
    [total] = json.loads(effectlint("show", "shop/cart.py::total", "--format", "json").out)["functions"]
    assert (total["name"], total["line"], total["effects"]) == ("shop.cart.total", 4, ["io.console"])
    assert "shop.names.tidy is pure" in effectlint("show").out
    assert effectlint("show", "--format", "html").out.startswith("<!DOCTYPE html>")
    done = effectlint("why", "shop/cart.py::total", "io")
    assert done.code == 0 and done.out.index("shop/cart.py:5") < done.out.index("shop/tax.py:2")
    assert effectlint("why", "shop/cart.py::total", "clock").code == 1
