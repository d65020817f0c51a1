"""Whatever changed, a run with the cache reports what one without it does."""

import shutil

import pytest

from effectlint.api import Options, analyse
from effectlint.api.engine import Engine
from tests.layout import lay_out
from tests.projects import CART, NAMES, PRINTING_TAX, PURE_TAX, shop

SETTINGS = "[tool.effectlint]\n"
# For each: what to lay out first, and the change, in which None deletes a file.
CHANGES = {
    "callee": ({}, {"shop/tax.py": PRINTING_TAX}),
    "new file": ({}, {"shop/more.py": NAMES}),
    "deleted callee": ({}, {"shop/tax.py": None}),
    "settings": ({}, {"pyproject.toml": f'{SETTINGS}ignore = ["dead-computation"]'}),
    "per-file settings": ({}, {"pyproject.toml": f'{SETTINGS}per-file-ignores = {{"cart.py" = ["all"]}}'}),
    "ignore file": ({}, {".gitignore": "names.py"}),
    "ignored callee": ({".gitignore": "tax.py"}, {"shop/tax.py": PRINTING_TAX}),
    "ignored callee appears": ({".gitignore": "tax.py", "shop/tax.py": None}, {"shop/tax.py": PURE_TAX}),
}


def apply(root, files):
    lay_out(root, {name: text for name, text in files.items() if text is not None})
    for name in files:
        if files[name] is None:
            (root / name).unlink()


@pytest.mark.parametrize(("start", "change"), CHANGES.values(), ids=CHANGES)
def test_a_change_is_seen(tmp_path, start, change):
    apply(shop(tmp_path), start)
    before = analyse(tmp_path).findings()
    apply(tmp_path, change)
    assert before != analyse(tmp_path).findings() == analyse(tmp_path, Options(cache=False)).findings()


def test_other_paths_and_rules_are_not_answered_from_an_earlier_run(tmp_path):
    everything = analyse(shop(tmp_path), Options(cache=False)).findings()
    assert not (tmp_path / ".effectlint_cache").exists()
    assert analyse(tmp_path, Options(select=["dead-store"])).findings() == []
    assert analyse(tmp_path / "shop/cart.py").findings() == everything[:1]
    assert analyse(tmp_path).findings() == everything


def test_the_cache_serves_at_another_path(tmp_path, monkeypatch):
    analyse(shop(tmp_path / "first", {"setup.py": ""})).findings()
    moved = shutil.move(tmp_path / "first", tmp_path / "second")
    fresh = analyse(moved, Options(cache=False)).findings()
    monkeypatch.delattr(Engine, "infer")
    assert analyse(moved).findings() == fresh


def test_a_renamed_root_package_is_not_answered_under_its_old_name(tmp_path):
    files = {"pyproject.toml": SETTINGS, "__init__.py": "", "tax.py": PURE_TAX}
    analyse(lay_out(tmp_path / "first", files | {"cart.py": CART.replace("shop.", ".")})).findings()
    moved = shutil.move(tmp_path / "first", tmp_path / "second")
    assert [each.function for each in analyse(moved).findings()] == ["second.cart.total"]
