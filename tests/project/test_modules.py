import pytest

from effectlint.frontend.decode import decode
from effectlint.frontend.lower import lower
from effectlint.ir.source import Unit
from effectlint.project.discovery import discover
from effectlint.project.modules import Modules
from effectlint.rules.registry import RULES
from tests.layout import lay_out


def names(root, *paths):
    """Every file that is reached, with its module name."""
    [project] = discover([root / path for path in paths or ["."]], RULES)
    modules, seen, waiting = Modules(project), set(), set(project.files)
    while waiting:
        seen |= waiting
        sources = [decode(path, path.read_bytes()) for path in waiting]
        waiting = modules.imported_by(Unit("", each, lower(each.text)) for each in sources) - seen
    return {path.relative_to(root).as_posix(): modules.name(path) for path in seen}


LAYOUTS = {
    "packages": {
        "main.py": ("main", ""),
        "shop/__init__.py": ("shop", ""),
        "shop/cart.py": ("shop.cart", ""),
        "shop/commands/load.py": ("shop.commands.load", ""),
        "shop/v1.2.py": ("shop.v1-2", ""),
    },
    "src": {"src/shop/__init__.py": ("shop", ""), "src/acme/tax/rates.py": ("acme.tax.rates", "")},
    "src imported by name": {"src/tax.py": ("src.tax", ""), "main.py": ("main", "from src import tax")},
    "package in a plain folder": {"backend/app/__init__.py": ("app", ""), "backend/app/a.py": ("app.a", "")},
    "namespace": {
        "main.py": ("main", "import acme.tax.rates"),
        "acme/tax/rates.py": ("acme.tax.rates", ""),
        "acme/other.py": ("acme.other", ""),
    },
    "namespace above a package": {
        "acme/tax/__init__.py": ("acme.tax", ""),
        "main.py": ("main", "from acme.tax import rate"),
    },
    "namespace by relative import": {"acme/a.py": ("acme.a", "from . import b"), "acme/b.py": ("acme.b", "")},
    "scripts": {
        "tools/run.py": ("run", "import helper"),
        "tools/helper.py": ("helper", ""),
        "tests/conftest.py": ("conftest", ""),
        "tests/unit/conftest.py": ("conftest", ""),
    },
    "folder named like a standard module": {
        "main.py": ("main", "import html.parser"),
        "html/parser.py": ("parser", ""),
    },
    "stray __init__ at the root": {"__init__.py": ("root", ""), "a.py": ("a", "import b"), "b.py": ("b", "")},
    "root imported by name": {"a.py": ("root.a", "import root.b"), "b.py": ("root.b", "")},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("marker", ["pyproject.toml", ".git/HEAD"])
def test_names(tmp_path, layout, marker):
    files = LAYOUTS[layout]
    root = lay_out(tmp_path / "root", {marker: ""} | {path: text for path, (_, text) in files.items()})
    assert names(root) == {path: name for path, (name, _) in files.items()}


def test_the_settings_can_say_where_names_start(tmp_path):
    settings = '[tool.effectlint]\nsrc = ["lib"]\nforbid = { domain = ["io"] }'
    lay_out(tmp_path, {"pyproject.toml": settings, "lib/acme/a.py": "", "domain/b.py": ""})
    assert names(tmp_path) == {"lib/acme/a.py": "acme.a", "domain/b.py": "domain.b"}


def test_a_script_without_suffix_does_not_hide_its_package(tmp_path):
    lay_out(tmp_path, {"pyproject.toml": "", "bin/shop": "import shop", "shop/__init__.py": ""})
    assert names(tmp_path, "bin/shop") == {"bin/shop": "__main__", "shop/__init__.py": "shop"}


def test_excluded_and_ignored_files_are_reached_by_import_only(tmp_path):
    lay_out(tmp_path, {"pyproject.toml": '[tool.effectlint]\nexclude = ["gen"]', ".gitignore": "version.py"})
    lay_out(tmp_path, {"main.py": "from gen.api import call", "gen/api.py": "import version"})
    lay_out(tmp_path, ["gen/__init__.py", "gen/unused.py", "version.py"])
    assert sorted(names(tmp_path).values()) == ["gen", "gen.api", "main", "version"]


def test_a_loose_file_in_a_standard_library_reaches_only_what_it_imports(tmp_path):
    lay_out(tmp_path, {"Lib/shutil.py": "import os, json.decoder", "Lib/os.py": "from .. import outside"})
    lay_out(tmp_path, ["Lib/json/__init__.py", "Lib/json/decoder.py", "Lib/this.py", "outside.py"])
    assert sorted(names(tmp_path, "Lib/shutil.py").values()) == ["json", "json.decoder", "os", "shutil"]
