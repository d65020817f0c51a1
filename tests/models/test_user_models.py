import ast
import re
from pathlib import Path

import pytest

from effectlint.errors import UsageError
from effectlint.models.library import Library
from tests.layout import lay_out

SOURCES = {
    "payments/__init__.py": "from .core import Declined, Receipt\n"
    "def charge(): ...\ndef quote(): ...\nconvert = quote",
    "payments/core.py": "class Declined(Exception): ...\n"
    "class Receipt:\n    def __init__(self): self.total = 0",
    "dynamic.py": "def __getattr__(name): ...",
}
SAVED_AS = {
    "plain": lambda text: text.encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "bom-crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
}


@pytest.fixture
def load(tmp_path):
    def load(content, labels=()):
        lay_out(tmp_path, {**SOURCES, "effects/mine.toml": content})
        return Library([tmp_path / "effects"], [tmp_path], labels)

    return load


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_the_example_of_the_manual(load, saved_as):
    manual = (Path(__file__).parents[2] / "docs/models.md").read_text(encoding="utf-8")
    library = load(SAVED_AS[saved_as](re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1]))
    charge = library.lookup("payments", "charge").entry.behaviour
    assert (charge.effects, charge.raises, charge.varies) == (
        ("io.net", "blocks"),
        ("payments.Declined",),
        True,
    )
    assert library.cls("payments.Receipt").immutable
    assert library.member("payments.Receipt", "total").kind == "variable"


# The line at fault ends in `#!`.
FAULTS = [
    ("[payments]\ncharge = { effects = [ } #!", "invalid TOML"),
    ("[payments]\ncharge = {}\ncharge = {} #!\nquote = {}", "invalid TOML"),
    ('[payments]\ncharge = {}\n"quote charge" = {} #!', "has two entries"),
    ("charge = 1 #!", "entries belong in"),
    ('["pay-ments"] #!', "not the dotted name"),
    ("[payments]\ncharge = 1 #!", "expected a table"),
    ("[payments]\ncharge = { efects = [] } #!", "did you mean 'effects'"),
    ('[payments]\ncharge = { effects = "io" } #!', "must be a list"),
    ("[payments]\ncharge = { raises = [1] } #!", "list of strings"),
    (
        '[payments]\nquote = {}\n\n# charge = {}\ncharge = { effects = ["io.nett"] } #!',
        "did you mean 'io.net'",
    ),
    ('[payments.charge]\nraises = []\neffects = [\n  "io",\n  "clok", #!\n]', "did you mean 'clock'"),
    ('[payments]\ncharge = { raises = ["KeyEror"] } #!', "did you mean 'KeyError'"),
    ('[payments]\ncharge = { raises = ["int"] } #!', "not an exception"),
    ('[payments]\ncharge = { raises = ["payments.Declinde"] } #!', "did you mean 'Declined'"),
    ('[payments]\ncharge = { does = "write(" } #!', "cannot parse"),
    ('[payments]\ncharge = { does = "x = 1" } #!', "not an expression"),
    ('[payments]\ncharge = { does = "wirte(_0)" } #!', "did you mean 'write'"),
    ('[payments]\ncharge = { does = "write(_0, _1)" } #!', "takes 1 operand"),
    ('[payments]\ncharge = { does = "elsewhere()" } #!', "at least 1"),
    ('[payments]\ncharge = { does = "method(_0, save)" } #!', "must be a string"),
    ('[payments]\ncharge = { returns = "write(_0)" } #!', "has no value"),
    ('[payments]\ncharge = { returns = "slef" } #!', "did you mean 'self'"),
    ('[payments]\ncharge = { when = [{ arg = "x" }] } #!', "needs 'arg', and one of"),
    ('[payments]\ncharge = { when = [{ arg = "x", is = "maybe" }] } #!', "'is' must be one of"),
    ('[payments]\ncharge = { when = [{ arg = "a b", is = "true" }] } #!', "not the name of a parameter"),
    ('[payments]\ncharge = { returns = "' + "-" * 5000 + '1" } #!', "too deep"),
    ('[payments]\ncharge = { returns = "' + "int | " * 900 + 'int" } #!', "too deep"),
    ("[payments]\nquote = {}\nchrage = {} #!", "did you mean 'charge'"),
    ('["payments.Receipt"]\ntotl = {} #!', "did you mean 'total'"),
    ('[payments]\nquote = {}\n["payments.cor"] #!\nf = {}', "did you mean 'core'"),
    ("[paymnets] #!\ncharge = {}", "did you mean 'payments'"),
    ('[payments]\ncharge = { returns = "absent.Thing" } #!', "`optional = true`"),
    ("[os]\ngetcwdd = {} #!", "did you mean 'getcwd'"),
    ('["pathlib.Path"]\nread_txt = {} #!', "did you mean 'read_text'"),
    ('["os.getcwd"] #!\nx = {}', "neither a module nor a class"),
    ("[os.path]\njoin = {} #!", "quote a dotted table name"),
    ('[os]\nlistdir = { does = "write(arg.pth)" } #!', "did you mean 'path'"),
    ("[payments]\nclass = {} #!", "only a class's table"),
    ('["payments.Declined"]\nclass = { bases = ["payments.Declined"] } #!', "derives from itself"),
    ('[payments]\ncharge = { from = "payments" } #!', "'from' needs"),
]


@pytest.mark.parametrize("saved_as", ["plain", "bom-crlf"])
@pytest.mark.parametrize(("body", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_fault_is_reported_at_its_line(load, tmp_path, body, message, saved_as):
    text = f"version = 1\n\n{body}\n"
    line = text[: text.index("#!")].count("\n") + 1
    with pytest.raises(UsageError) as caught:
        load(SAVED_AS[saved_as](text))
    assert str(caught.value).startswith(f"{tmp_path / 'effects/mine.toml'}:{line}: ")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", ":1: a model file starts with `version = 1`"),
        (b"\nversion = 2", ":2: .* version 1, not 2"),
        (b"version = true", ":1: .* not True"),
        (b"version = 1\n# caf\xe9", ":2: a model must be in UTF-8"),
        ("version = 1".encode("utf-16"), ":1: a model must be in UTF-8"),
    ],
)
def test_a_file_that_is_no_model(load, content, message):
    with pytest.raises(UsageError, match=f"mine.toml{message}"):
        load(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(UsageError, match=r"gone\.toml: cannot read"):
        Library([tmp_path / "gone.toml"])


@pytest.mark.parametrize(
    "body",
    [
        "[dynamic]\nanything = {}",
        "optional = true\n[not_installed]\nanything = {}",
        "[requests]\nanything = {}",
        '[payments]\ncharge = { effects = ["tx"] }',
        """[payments]\ncharge = { returns = 'first(arg.default, raises("ValueError"))' }""",
    ],
)
def test_what_cannot_be_refuted_is_accepted(load, body):
    table, name = re.search(r"\[(\w+)\]\n(\w+)", body).groups()
    assert load(f"version = 1\n{body}", ["tx"]).lookup(table, name).entry is not None


def test_elsewhere_passes_arguments_on(load):
    library = load('version = 1\n[payments]\ncharge = { returns = "elsewhere(_0, *rest, **kwargs)" }')
    assert (
        ast.unparse(library.resolve("payments.charge").entry.behaviour.returns)
        == "elsewhere(_0, *rest, **kwargs)"
    )


@pytest.mark.parametrize(
    ("table", "name", "looked_up"),
    [
        ("os", "getcwd", "os.getcwd"),
        ("posixpath", "join", "os.path.join"),
        ("collections.abc.Sized", "__len__", "typing.Sized.__len__"),
        ("requests", "get", "requests.get"),
        ("requests.sessions.Session", "get", "requests.Session.get"),
    ],
)
def test_an_entry_replaces_the_bundled_one_under_any_of_its_names(load, table, name, looked_up):
    library = load(f'version = 1\n["{table}"]\n{name} = {{ effects = ["io.log"] }}')
    assert library.resolve(looked_up).entry.behaviour.effects == ("io.log",)
    assert Library().resolve(looked_up).entry.behaviour.effects != ("io.log",)
