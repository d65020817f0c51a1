"""`effectlint diff` on real repositories."""

import json
import os

import pytest

from tests.projects import CART, FILES, PRINTING_TAX, PURE_TAX


@pytest.fixture
def shop(repository):
    repository.commit(FILES)
    repository.write({"shop/tax.py": PRINTING_TAX})
    return repository


def state(root):
    return {path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in root.rglob("*")}


def test_it_reports_callers_and_leaves_the_work_tree_and_the_index_alone(shop):
    os.utime(shop.root / "shop/cart.py", (1, 1))  # `git status` would now rewrite the index
    before = state(shop.root)
    done = shop.diff("HEAD")
    assert state(shop.root) == before
    assert done.code == 0
    assert done.out.startswith(
        "shop/tax.py:1: shop.tax.gross (pure -> impure)\n"
        "  + effects: io.console\n"
        "      edit at shop/tax.py:2:\n"
        "        + print(net)\n"
        "\n"
        "shop/cart.py:4: shop.cart.total (pure -> impure, not edited)\n"
        "  + effects: io.console\n"
        "      shop/cart.py:5: calls shop.tax.gross\n"
    )


def test_json_and_failing(shop):
    done = shop.diff("main", "--format", "json", "--fail-on", "clock,io")
    document = json.loads(done.out)
    assert (done.code, document["version"], document["commit"]) == (1, 1, shop.git("rev-parse", "HEAD"))
    caller = document["functions"][0]
    assert (caller["name"], caller["status"], caller["fails"]) == ("shop.cart.total", "untouched", True)
    assert caller["changes"][0]["edit"] == {
        "path": "shop/tax.py",
        "line": 2,
        "added": ["    print(net)"],
        "old_path": "shop/tax.py",
        "old_line": 2,
        "removed": [],
        "direct": True,
    }
    assert shop.diff("HEAD", "--fail-on", "io.net", "--fail-on", "writes").code == 0


def test_a_lost_effect_does_not_fail_but_a_new_function_does(shop):
    shop.commit({})
    shop.write({"shop/tax.py": PURE_TAX})
    assert shop.diff("HEAD", "--fail-on", "io").code == 0
    shop.write({"shop/untracked.py": "def hello():\n    print()\n"})
    assert shop.diff("HEAD", "--fail-on", "io").code == 1


def test_from_a_subfolder_with_renamed_and_deleted_files(shop, monkeypatch):
    shop.commit({"shop/tax.py": PURE_TAX, "tools/gone.py": "def tool():\n    return 1\n"})
    moved = CART.replace("return net", "return print(net)")
    shop.write({"shop/cart.py": None, "shop/sub/__init__.py": "", "shop/sub/basket.py": moved})
    shop.write({"tools/gone.py": None, "shop/names.py": None})
    monkeypatch.chdir(shop.root / "shop")
    found = shop.functions()
    assert {name: (one["path"], one["status"], one["old_name"]) for name, one in found.items()} == {
        "shop.names.tidy": ("names.py", "removed", None),
        "shop.sub.basket.total": ("sub/basket.py", "edited", "shop.cart.total"),
    }
    assert list(shop.functions("HEAD", "names.py")) == ["shop.names.tidy"]
    assert shop.functions("HEAD", "sub")["shop.sub.basket.total"]["status"] == "edited"


def test_todays_settings_and_generated_files_serve_both_sides(repository):
    user = "from made import number\n\ndef f():\n    return number()\n"
    old = {"pyproject.toml": "[tool.effectlint]\nretired = 1\n", ".gitignore": "made.py\n", "user.py": user}
    repository.commit(old | {"made.py": "def number():\n    return 1\n"})
    settings = '[tool.effectlint]\nsrc = ["lib"]\n[tool.effectlint.effects.tx]\nperformed-by = ["db.save"]\n'
    new = {"lib/db.py": "def save():\n    pass\n", "job.py": "import db\n\ndef job():\n    db.save()\n"}
    repository.write({"pyproject.toml": settings, **new})
    done = repository.diff("HEAD", "--fail-on", "tx", "--format", "json")
    assert done.code == 1, done.err
    assert {one["name"] for one in json.loads(done.out)["functions"]} == {"db.save", "job.job"}


def test_a_broken_file_has_not_lost_its_functions_and_cannot_pass_a_gate(shop):
    shop.write({"shop/tax.py": PURE_TAX, "shop/names.py": "def tidy(:\n"})
    assert shop.functions() == {}
    done = shop.diff("HEAD", "--fail-on", "io")
    assert (done.code, "cannot vouch for shop/names.py" in done.err) == (2, True)
    shop.commit({})
    assert shop.diff("HEAD", "--fail-on", "io").code == 0


def test_merge_base_leaves_out_what_the_other_branch_did(shop):
    shop.git("branch", "topic")
    shop.commit({})
    shop.git("switch", "-q", "topic")
    assert "shop.tax.gross" in shop.functions("main")
    assert shop.functions("main", "--merge-base") == {}


def test_links_and_submodules_are_read_at_the_revision(repository):
    inner = repository.root / "vendor"
    repository.write({"vendor/lib.py": PURE_TAX, "real.py": "x = 1\n", "pyproject.toml": ""})
    repository.write({"user.py": "from vendor.lib import gross\n\ndef f():\n    return gross(1)\n"})
    (repository.root / "link.py").symlink_to("real.py")
    for command in (["init", "-q"], ["add", "-A"], ["commit", "-qm", "one"]):
        repository.git(*command, cwd=inner)
    repository.commit({})
    repository.write({"vendor/lib.py": PRINTING_TAX})
    found = repository.functions()
    assert found["user.f"]["changes"][0]["edit"]["path"] == "vendor/lib.py"
    assert {one["status"] for one in found.values()} == {"edited", "untouched"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "there is no revision `nowhere`"),
        (["HEAD~5"], "there is no revision `HEAD~5`"),
        (["HEAD@{99}"], "there is no revision"),
        ([""], "there is no revision"),
        (["HEAD\nHEAD"], "there is no revision"),
        (["--", "--output=made"], "there is no revision `--output=made`"),
        (["HEAD:shop/tax.py"], "is not a commit"),
        (["main..HEAD"], "is a range"),
        (["HEAD", "absent.py"], "absent.py: no such file or folder, now or at `HEAD`"),
        (["HEAD", ".", ".."], "not in the repository"),
        (["HEAD", "--fail-on", "io.nett"], "io.net"),
    ],
)
def test_bad_arguments(shop, arguments, message):
    before = state(shop.root)
    done = shop.diff(*arguments)
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert state(shop.root) == before


def test_no_repository_no_commit_and_no_git(repository, tmp_path, monkeypatch):
    assert "nothing has been committed yet" in repository.diff("HEAD").err
    (tmp_path / "loose").mkdir()
    monkeypatch.chdir(tmp_path / "loose")
    assert "not in a git repository" in repository.diff("HEAD").err
    monkeypatch.setenv("PATH", str(tmp_path / "loose"))
    assert "cannot run git" in repository.diff("HEAD").err


def test_a_shallow_clone(shop, tmp_path, monkeypatch):
    shop.commit({})
    shop.git("clone", "-q", "--depth", "1", shop.root.as_uri(), str(tmp_path / "shallow"))
    monkeypatch.chdir(tmp_path / "shallow")
    done = shop.diff("HEAD~1")
    assert (done.code, "shallow clone" in done.err, "git fetch --unshallow" in done.err) == (2, True, True)
    assert shop.diff("HEAD").out.startswith("No function changed")
