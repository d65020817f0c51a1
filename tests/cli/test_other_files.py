"""Only what is marked as Python source is rewritten."""

import json

import pytest

from effectlint import api

DEAD = "def f(n: int) -> int:\n    spare = n + 1\n    return n\n"
FIXED = "def f(n: int) -> int:\n    return n\n"
COUNTER = "count = 0\n\n\ndef bump() -> None:\n    global count\n    count += 1\n"


@pytest.mark.parametrize(
    ("name", "shebang"),
    [
        ("tool.py", "#!/bin/sh\n"),
        ("tool.pyw", ""),
        ("TOOL.PY", ""),
        ("tool", "#!/usr/bin/python\n"),
        ("tool.cgi", "#! /usr/local/bin/python3.13t -u\r\n"),
        ("tool", "#!/usr/bin/env pypy3\n"),
        ("tool", "#!/usr/bin/env -S PYTHONUTF8=1 python3 -X dev\n"),
        ("tool", "#!/usr/bin/env -S uv run --script\n"),
    ],
)
def test_python_source_is_fixed(effectlint, project, name, shebang):
    (project / name).write_bytes((shebang + DEAD).encode())
    assert effectlint("check", "--fix", name).code == 0
    assert (project / name).read_bytes() == (shebang + FIXED).encode()


@pytest.mark.parametrize(
    ("name", "shebang"),
    [
        ("SConstruct", ""),
        ("tool.txt", ""),
        ("tool.py.in", ""),
        ("tool", "#!/opt/python/bin/bash\n"),
        ("tool", "#!/usr/bin/env python-config\n"),
        ("tool", "#!/bin/sh python\n"),
        ("tool", "#!/usr/bin/env\npython\n"),
        ("tool", "\n#!/usr/bin/python\n"),
    ],
)
def test_another_file_is_checked_but_never_rewritten(effectlint, project, name, shebang):
    text = shebang + DEAD
    (project / name).write_text(text)
    done = effectlint("check", "--fix", "--unsafe-fixes", name)
    assert done.code == 1
    assert "no fix: neither its suffix nor a shebang" in done.out
    assert (project / name).read_text() == text
    assert effectlint("check", "--diff", name).out == ""
    assert effectlint("check", "--fix", "--stdin-filename", name, stdin=text.encode()).out == text
    assert api.analyse(name).fix(unsafe=True).changes == ()


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("n.ipynb", '{"cells": []}', "a Jupyter notebook"),
        ("package.json", '{"private": true}', "JSON"),
        (".eslintrc", "[1, 2]", "JSON"),
        ("VERSION", "1.2\n", "data"),
        ("a.toml", "[tool]\na = 1\n", "TOML"),
        ("a.yml", "a: 1\n", "YAML"),
    ],
)
def test_another_format_is_named(effectlint, project, name, text, kind):
    (project / name).write_text(text)
    [finding] = json.loads(effectlint("check", "--fix", "--format", "json", name).out)["findings"]
    assert finding["message"] == f"skipped: this is {kind}, not Python source"
    assert kind in effectlint("check", "--select", "dead-store", name).err
    assert (project / name).read_text() == text


@pytest.mark.parametrize(("link", "target", "after"), [("x.py", "x.txt", DEAD), ("x", "real.py", FIXED)])
def test_the_target_of_a_link_decides(effectlint, project, link, target, after):
    (project / target).write_text(DEAD)
    (project / link).symlink_to(target)
    effectlint("check", "--fix", link)
    assert (project / target).read_text() == after


def test_purify_refuses_another_file(effectlint, project):
    (project / "counter.txt").write_text(COUNTER)
    done = effectlint("purify", "--write", "counter.txt::bump")
    assert done.code == 1
    assert "shebang" in done.err
    assert (project / "counter.txt").read_text() == COUNTER


@pytest.mark.parametrize("text", ['{"a": [1]}\n', "# Prices\n[1, 2]\n", "[1]\n[2]\n", "for _ in (): f()\n"])
def test_no_fix_empties_a_file(effectlint, project, text):
    (project / "table.py").write_text(text)
    effectlint("check", "--fix", "--unsafe-fixes", "table.py")
    assert (project / "table.py").read_text().removeprefix("# Prices\n").strip()
