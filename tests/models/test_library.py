import subprocess
import sys

import pytest

from effectlint.models.catalogue import bundled_file, bundled_packages
from effectlint.models.library import Library
from effectlint.models.loader import BUNDLED, ModelFile
from effectlint.models.symbols import ANY
from effectlint.models.validation import validate_bundled

LIBRARY = Library()


@pytest.mark.parametrize(
    ("written", "canonical"),
    [
        ("len", "builtins.len"),
        ("IOError", "builtins.OSError"),
        ("typing.List", "builtins.list"),
        ("typing.DefaultDict", "collections.defaultdict"),
        ("collections.abc.Mapping", "typing.Mapping"),
        ("typing_extensions.Protocol", "typing.Protocol"),
        ("posixpath.join", "os.path.join"),
        ("_io.StringIO", "io.StringIO"),
        ("asyncio.tasks.sleep", "asyncio.sleep"),
        ("json.decoder.JSONDecodeError", "json.JSONDecodeError"),
        ("requests.HTTPError", "requests.exceptions.HTTPError"),
        ("django.db.utils.IntegrityError", "django.db.IntegrityError"),
        ("attr.define", "attrs.define"),
    ],
)
def test_one_thing_has_one_symbol(written, canonical):
    assert LIBRARY.resolve(written).name == canonical
    assert LIBRARY.resolve(written) is LIBRARY.resolve(canonical)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("module", "os os.path numpy.random django.db.transaction django.core.cache"),
        ("class", "int typing.Iterable numpy.ndarray sqlalchemy.orm.sessionmaker"),
        ("function", "len str.join random.choice requests.get pandas.DataFrame.dropna"),
        (
            "variable",
            "sys.argv typing.Optional typing.Any pathlib.Path.name django.conf.settings pytest.mark",
        ),
    ],
)
def test_kinds(kind, names):
    assert {name: LIBRARY.resolve(name).kind for name in names.split()} == dict.fromkeys(names.split(), kind)


def test_what_only_a_stub_has_is_not_there_at_run_time():
    for module, name in [("builtins", "_T"), ("builtins", "sys"), ("builtins", "function"), ("os", "nope")]:
        assert LIBRARY.lookup(module, name) is None
    assert LIBRARY.module("OS") is LIBRARY.module("nowhere") is LIBRARY.lookup("numpy", "nope") is None


def test_exported():
    assert "join" in LIBRARY.exported("os.path")
    assert "sys" not in LIBRARY.exported("json")
    assert LIBRARY.exported("numpy") is None


def test_classes():
    assert LIBRARY.cls("builtins.bool").mro == ("builtins.bool", "builtins.int", "builtins.object")
    assert LIBRARY.cls("builtins.bool").is_final
    assert LIBRARY.cls("typing.Mapping").is_abstract and not LIBRARY.cls("builtins.dict").is_abstract
    assert LIBRARY.cls("builtins.str").immutable and not LIBRARY.cls("builtins.list").immutable
    assert "builtins.OSError" in LIBRARY.cls("requests.exceptions.ReadTimeout").mro
    assert not LIBRARY.cls("requests.Session").is_complete


def test_members():
    assert LIBRARY.declares("builtins.dict", "get") and not LIBRARY.declares("builtins.bool", "bit_length")
    assert LIBRARY.member("builtins.bool", "bit_length").name == "builtins.int.bit_length"
    assert LIBRARY.resolve("dict.fromkeys").binding == "class"
    assert LIBRARY.resolve("str.maketrans").binding == "static"
    assert LIBRARY.resolve("str.split").params == ("sep", "maxsplit")


def test_a_class_without_a_stub_does_not_inherit_the_harmless_methods_of_object():
    assert LIBRARY.member("requests.Session", "__eq__").entry is None


def test_an_exception_needs_no_entry_to_be_constructed():
    behaviour = LIBRARY.resolve("requests.Timeout").entry.behaviour
    assert behaviour.effects == behaviour.raises == ()


def test_bundled_models_are_valid():
    assert validate_bundled() == []


def test_lazy_tables_equal_those_of_the_whole_file():
    def contents(file):
        return {(record.table, record.name): record.fields for record in file.records()}

    for package in bundled_packages():
        assert contents(bundled_file(package)) == contents(ModelFile(BUNDLED / f"{package}.toml"))


@pytest.mark.parametrize("module", ["builtins", "typing", "os", "asyncio", "collections", "ctypes", "enum"])
def test_every_name_can_be_asked_about(module):
    for name in LIBRARY.exported(module):
        if symbol := LIBRARY.lookup(module, name):
            shown = f"{LIBRARY.variable_type(symbol, None)} {LIBRARY.match(symbol, None, (ANY,), ()).returns}"
            assert not {"TypeVar", "Opaque", "Self"} & set(shown.replace("[", " ").replace("]", " ").split())


def test_a_lookup_opens_only_the_files_it_needs():
    script = """if True:
        import os, sys
        from effectlint.models.library import Library
        opened = []
        sys.addaudithook(lambda event, args: event == "open" and opened.append(os.path.basename(args[0])))
        Library().resolve("len")
        print(*sorted(name for name in opened if name.endswith((".pyi", ".toml"))))
    """
    assert (
        subprocess.check_output([sys.executable, "-c", script], text=True)
        == "builtins.pyi builtins.toml tested.toml\n"
    )
