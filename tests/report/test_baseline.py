import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from effectlint.algebra.findings import Finding
from effectlint.errors import UsageError
from effectlint.report.baseline import Baseline, write_baseline
from tests.report.samples import AWKWARD

SAMPLE = Path(__file__).with_name("baseline-v1.json")
TEXT = "def total():\n    due = 1\n    due = 1\n    tip = 'é'\n"


def check(root, text=TEXT, name="shop/cart.py"):
    """A finding at each assignment, and the source."""
    path = root / name
    lines = [number for number, line in enumerate(text.split("\n"), 1) if "=" in line]
    findings = [
        Finding("dead-store", path, n, 1, n, 2, f"line {n}", function="shop.cart.total") for n in lines
    ]
    return findings, {path: text}.get


@pytest.fixture
def recorded(tmp_path):
    write_baseline(tmp_path / "baseline.json", *check(tmp_path))
    return tmp_path / "baseline.json"


def new_lines(path, *found):
    return [finding.line for finding in Baseline.load(path).new_findings(*found)]


@pytest.mark.parametrize(
    ("text", "new"),
    [
        (TEXT, []),
        ("\n\n# moved\n" + TEXT, []),
        (TEXT.replace("    ", "\t\t").replace(" = ", "="), []),
        (TEXT.replace("\n", "\r\n"), []),
        ("def total():\n    tip = 'é'\n    due = 1\n", []),
        (TEXT + "    due = 1\n", [5]),
        (TEXT.replace("'é'", "3"), [4]),
    ],
)
def test_only_new_findings_are_new(recorded, text, new):
    findings, sources = check(recorded.parent, text)
    assert new_lines(recorded, findings, sources) == new
    assert new_lines(recorded, findings[::-1], sources) == new


def test_the_same_line_is_new_under_another_rule_function_or_file(recorded):
    [finding, *_], sources = check(recorded.parent)
    assert new_lines(
        recorded, [replace(finding, rule="unreachable"), replace(finding, function="f")], sources
    ) == [2, 2]
    assert new_lines(recorded, *check(recorded.parent, name="other.py")) == [2, 3, 4]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_file_opens_in_any_checkout_however_it_is_saved(tmp_path, monkeypatch, encoding):
    (tmp_path / "known.json").write_text(SAMPLE.read_text(), encoding, newline="\r\n")
    (tmp_path / "shop").mkdir()
    monkeypatch.chdir(tmp_path / "shop")
    assert new_lines(Path("../known.json"), *check(tmp_path, TEXT + "    fee = 2\n")) == [5]
    write_baseline(Path("../known.json"), [], {}.get)
    assert new_lines(Path("../known.json"), *check(tmp_path)) == [2, 3, 4]


def test_the_file_does_not_depend_on_order_or_line_numbers(recorded):
    findings, sources = check(recorded.parent, "\n" + TEXT)
    write_baseline(recorded, findings[::-1], sources)
    assert recorded.read_text() == SAMPLE.read_text()


@pytest.mark.parametrize("text", AWKWARD[3:], ids=ascii)
def test_odd_names_and_unreadable_files_are_recorded(tmp_path, text):
    found = [Finding("syntax-error", tmp_path / text, 1, 1, 1, 1, text, function=text)], {}.get
    write_baseline(tmp_path / "baseline.json", *found)
    assert new_lines(tmp_path / "baseline.json", *found) == []


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (None, "no such baseline"),
        (b"", "not JSON"),
        (b"\xe9{}", "can't decode"),
        (b"[" * 100_000, "recursion"),
        (b"[]", '"version"'),
        (b'{"version": true, "baseline": []}', '"version"'),
        (b'{"version": 2}', "newer format version 2"),
        (b'{"version": 1, "findings": []}', 'no "baseline" list'),
        (b'{"version": 1, "baseline": [3]}', 'entry 1 has no string "path"'),
        (b'{"version": 1, "baseline": [\n<<<<<<< HEAD\n', "json:2: .*merge conflict"),
        (b'{"version": 1, "baseline": [{"path": "", "function": "", "rule": "", "hash": ""}]}', '"count"'),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, data, cause):
    path = tmp_path / "baseline.json"
    if data is not None:
        path.write_bytes(data)
    with pytest.raises(UsageError, match=cause) as error:
        Baseline.load(path)
    assert str(path) in str(error.value)


def test_a_folder_is_neither_read_nor_written(tmp_path):
    with pytest.raises(UsageError, match="cannot read"):
        Baseline.load(tmp_path)
    with pytest.raises(UsageError, match="will not write"):
        write_baseline(tmp_path, [], {}.get)
    with pytest.raises(UsageError, match="cannot write"):
        write_baseline(tmp_path / "missing/baseline.json", [], {}.get)


@pytest.mark.parametrize(
    "text", ['runs = {"baseline": []}\n', '{"name": "app"}', '{"version": 2, "baseline": []}']
)
def test_no_other_file_and_no_newer_baseline_is_overwritten(tmp_path, text):
    (tmp_path / "app.py").write_text(text)
    with pytest.raises(UsageError, match="will not write"):
        write_baseline(tmp_path / "app.py", [], {}.get)
    assert (tmp_path / "app.py").read_text() == text


@pytest.mark.parametrize("text", ["", '{"version": 1, "baseline": [\n<<<<<<< HEAD\n'])
def test_an_empty_or_conflicted_baseline_is_overwritten(recorded, text):
    recorded.write_text(text)
    write_baseline(recorded, *check(recorded.parent))
    assert recorded.read_text() == SAMPLE.read_text()


@pytest.mark.parametrize(
    ("fault", "raised"), [(OSError(28, "No space"), UsageError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_failed_write_loses_nothing(recorded, monkeypatch, fault, raised):
    def fail(descriptor):
        raise fault

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_baseline(recorded, [], {}.get)
    assert recorded.read_text() == SAMPLE.read_text()
    assert list(recorded.parent.iterdir()) == [recorded]


def test_a_link_and_a_mode_are_kept(tmp_path):
    target, link = tmp_path / "real.json", tmp_path / "link.json"
    shutil.copy(SAMPLE, target)
    target.chmod(0o640)
    link.symlink_to(target)
    write_baseline(link, [], {}.get)
    assert link.is_symlink() and target.stat().st_mode & 0o777 == 0o640
    assert Baseline.load(target).counts == {}
