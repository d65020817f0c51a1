import pytest

from effectlint.algebra.layers import UserEffect
from effectlint.errors import UsageError
from effectlint.project.settings import Selection, load_settings
from effectlint.rules.registry import RULES

FULL = """\
[tool.effectlint]
extend-select = ["unordered-result"]  # für alle
exclude = ["./generated/"]
src = ["lib"]
models = ["lib"]
follow = ["somelib"]
entry-points = ["shop.cli.main"]
per-file-ignores = { "tests/*" = ["all"] }

[tool.effectlint.forbid]
"shop.domain" = ["io", "tx"]
shop.tax = ["clock"]

[tool.effectlint.effects.tx]
performed-by = ["shop.db.save"]
handled-by = ["shop.db.atomic"]
over = ["io.db", "audit"]

[tool.effectlint.effects.audit]
performed-by = ["shop.audit.note"]
"""


def load(folder, content):
    (folder / "lib").mkdir(exist_ok=True)
    path = folder / "pyproject.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(path, RULES)


def test_every_key_is_read(tmp_path):
    settings = load(tmp_path, FULL)
    assert settings.selection == Selection(None, ("unordered-result",), ())
    assert settings.exclude == ("/generated/",)
    assert settings.src == settings.models == (tmp_path / "lib",)
    assert settings.follow == ("somelib",)
    assert settings.entry_points == ("shop.cli.main",)
    assert settings.per_file_ignores == {"tests/*": ("all",)}
    assert settings.forbid == {"shop.domain": ("io", "tx"), "shop.tax": ("clock",)}
    assert settings.effects == (
        UserEffect("tx", ("shop.db.save",), ("shop.db.atomic",), ("io.db", "audit")),
        UserEffect("audit", ("shop.audit.note",), (), None),
    )


@pytest.mark.parametrize(
    "saved", [FULL.encode("utf-8-sig"), FULL.replace("\n", "\r\n").encode(), FULL.rstrip().encode()]
)
def test_the_way_it_is_saved_makes_no_difference(tmp_path, saved):
    assert load(tmp_path, saved) == load(tmp_path, FULL)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FULL.encode("utf-16"), "UTF-16"),
        (FULL.encode("utf-16-be"), "UTF-16"),
        (FULL.encode("latin-1"), "line 2 is not UTF-8"),
        ("[tool.effectlint\n", "invalid TOML.*line 1"),
        ("[tool]\neffectlint = 3", "tool.effectlint: expected a table"),
    ],
)
def test_an_unreadable_file_names_the_cause(tmp_path, content, message):
    with pytest.raises(UsageError, match=f"pyproject.toml: .*{message}"):
        load(tmp_path, content)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("extend_select = []", "unknown key `extend_select`; did you mean `extend-select`"),
        ('select = ["dead-stor"]', "select: unknown rule `dead-stor`; did you mean `dead-store`"),
        ('ignore = "dead-store"', r'ignore: expected a list of strings; write \["dead-store"\]'),
        ("exclude = [1]", "exclude: expected a list of strings"),
        ('exclude = [""]', "not a file pattern"),
        ('src = ["nowhere"]', "src: there is no folder"),
        ('models = ["nowhere"]', "models: there is no file or folder"),
        ('follow = ["some-lib"]', "`some-lib` is not a dotted name"),
        ('per-file-ignores = { "a.py" = ["unreachble"] }', "did you mean `unreachable`"),
        ('forbid = ["io"]', "forbid: expected a table"),
        ('forbid.shop = ["io.network"]', "unknown label `io.network`; did you mean `io.net`"),
        ("effects.tx.handled_by = []", "effects.tx: unknown key `handled_by`; did you mean `handled-by`"),
        ('effects.tx.over = ["clok"]', "did you mean `clock`"),
        ("effects.clock = {}", "built-in labels"),
        ('effects."a b" = {}', "must be a word"),
        ('effects.tx.over = ["tx"]', "cycle: tx over tx"),
        ('effects.a.over = ["b"]\neffects.b.over = ["c"]\neffects.c.over = ["a"]', "a over b over c over a"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, lines, message):
    with pytest.raises(UsageError, match=message):
        load(tmp_path, f"[tool.effectlint]\n{lines}\n")


@pytest.mark.parametrize(
    ("selection", "enabled"),
    [
        (Selection(), "ab"),
        (Selection(select=()), ""),
        (Selection(select=("c",), extend_select=("a",)), "ac"),
        (Selection(extend_select=("c",), ignore=("a", "c")), "b"),
        (Selection(select=("all",), ignore=("b",)), "ac"),
        (Selection(extend_select=("c",), ignore=("all",)), "c"),
    ],
)
def test_selection(selection, enabled):
    assert selection.apply({"a", "b"}, {"a", "b", "c"}) == set(enabled)
