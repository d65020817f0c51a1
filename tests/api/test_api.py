import re
import sys

import pytest

from effectlint import api
from effectlint.api import Options, UsageError, analyse, project_of
from tests.layout import lay_out
from tests.projects import CART, CHECKOUT, FIXED_CART, FOUND, NAMES, PRINTING_TAX, python, shop


@pytest.fixture
def root(tmp_path):
    return shop(tmp_path / "project")


def test_findings_summaries_and_chains(root, capfd):
    limit = sys.getrecursionlimit()
    analysis = analyse(root)
    assert [(f.path.relative_to(root).as_posix(), f.line, f.rule) for f in analysis.findings()] == FOUND
    assert analysis.findings()[0].function == "shop.cart.total"
    assert [each.verdict for each in analysis.named(root / "shop/cart.py", "total")] == ["pure"]

    unsaved = analyse([root / "shop/cart.py"], overlays={root / "shop/tax.py": PRINTING_TAX.encode()})
    [total] = unsaved.named(root / "shop/cart.py", "shop.cart.total")
    [chain] = [each for each in unsaved.witnesses(total) if each.fact == "io.console"]
    assert (chain.steps[-1].path, chain.steps[-1].line) == (root / "shop/tax.py", 2)
    assert unsaved.findings() == []
    assert capfd.readouterr() == ("", "") and sys.getrecursionlimit() == limit


def test_brief_chains_are_whole_in_any_order(root):
    ring = "".join(
        f"def f{n}(xs: list[int]):\n    xs and f{(n + 1) % 6}(xs)\n    xs and f{(n + 4) % 6}(xs)\n"
        for n in range(6)
    )
    ends = "    print()\n    xs.pop()\n    missing.call()\n"
    path = lay_out(root, {"ring.py": f"import missing\n{ring}{ends}"}) / "ring.py"
    for order in (list, reversed):
        analysis = analyse(path)
        for summary in order(analysis.summaries(path)[1:]):
            full = {(each.kind, each.fact): each.steps for each in analysis.witnesses(summary)}
            brief = analysis.witnesses(summary, brief=True)
            assert {"effects", "writes", "raises", "unknown"} <= {each.kind for each in brief}
            for each in (each for each in brief if each.kind != "diverges"):
                assert each.steps[-1] == full[each.kind, each.fact][-1]
                callers = [f"ring.f{min((step.line - 2) // 3, 5)}" for step in each.steps]
                assert callers == [summary.name, *(step.message.split()[-1] for step in each.steps[:-1])]


def test_a_fix_is_written_only_when_asked_and_never_over_an_edit(root):
    cart = root / "shop/cart.py"
    fixed = analyse(root).fix()
    [change] = fixed.changes
    assert (change.after.text, cart.read_text()) == (FIXED_CART, CART)
    assert [each.rule for each in (*change.fixed, *fixed.remaining)] == [rule for *_, rule in FOUND]
    cart.write_text(edited := f"{CART}# more\n")
    assert "changed after it was read" in change.write() and cart.read_text() == edited
    cart.write_text(CART)
    assert change.write() is None and cart.read_text() == FIXED_CART


def test_errors(root):
    with pytest.raises(UsageError, match="did you mean `dead-store`"):
        Options(select=["dead-stor"])
    with pytest.raises(UsageError, match="list of names"):
        Options(select="dead-store")
    with pytest.raises(UsageError, match="not among the analysed files"):
        analyse(root / "shop/cart.py").summaries(root / "shop/tax.py")
    lay_out(root, {"pyproject.toml": '[tool.effectlint]\nentry-points = ["shop.cart.totl"]\n'})
    with pytest.raises(UsageError, match=r"did you mean `shop\.cart\.total`"):
        analyse(root).findings()


def test_projects_within_projects(root, tmp_path):
    lay_out(root, {"inner/pyproject.toml": "[tool.effectlint]\n", "inner/names.py": NAMES})
    lay_out(tmp_path, ["loose/script.py", "loose/pkg/__init__.py", "loose/pkg/a.py"])
    files = ("project/shop/cart.py", "project/inner/names.py", "loose/pkg/a.py", "loose/script.py")
    around = ("project", "project/inner", "loose/pkg", "loose/script.py")
    assert [project_of(tmp_path / name) for name in files] == [tmp_path / name for name in around]
    assert set(analyse(root).files) - set(analyse(root, nested=False).files) == {root / "inner/names.py"}


def test_the_manual_names_all_of_it_and_its_examples_run(root):
    manual = (CHECKOUT / "docs/api.md").read_text()
    assert [name for name in api.__all__ if f"`{name}" not in manual] == []
    assert [getattr(api, name) for name in api.__all__] and not hasattr(api, "compare")
    examples = "\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL))
    assert "discarded-result" in python("-c", examples, cwd=root, check=True).output
    lay_out(root, {"examples.py": examples})
    python("-m", "mypy", "--strict", "examples.py", cwd=root, check=True)
