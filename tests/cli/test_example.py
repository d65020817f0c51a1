"""The example project of `scripts/demo`."""

import shutil

from tests.projects import CHECKOUT, python


def test_its_faults_are_found_and_its_fixes_keep_its_output(found, tmp_path, monkeypatch):
    monkeypatch.chdir(root := shutil.copytree(CHECKOUT / "fixtures/shop", tmp_path / "example"))
    before = python("-B", "-m", "shop", cwd=root, check=True).output
    bugs = [("shop/checkout.py", 8, "effect-in-assert"), ("shop/pricing.py", 9, "discarded-result")]
    assert found() == [
        *bugs,
        ("shop/pricing.py", 14, "dead-computation"),
        ("shop/pricing.py", 22, "duplicate-computation"),
        ("shop/stock.py", 20, "unreachable"),
    ]
    assert found("--fix") == bugs
    assert python("-B", "-m", "shop", cwd=root, check=True).output == before
