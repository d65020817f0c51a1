import os
import random
import shutil
import subprocess

import pytest

from effectlint.errors import UsageError
from effectlint.project.discovery import discover
from effectlint.rules.registry import RULES
from tests.layout import lay_out

SETTINGS = "[tool.effectlint]\n"


@pytest.fixture
def found(tmp_path, monkeypatch):
    """For each project's root: the files analysed, and those reported on."""
    monkeypatch.chdir(tmp_path)

    def names(paths):
        return [path.relative_to(tmp_path).as_posix() for path in paths]

    return lambda *paths: {
        names([project.root])[0]: (names(project.files), names(project.selected))
        for project in discover(paths, RULES)
    }


def test_one_file_brings_its_whole_project(tmp_path, found):
    lay_out(tmp_path, ["app/pyproject.toml", "app/a.py", "app/sub/b.py", "app/notes.txt", "other.py"])
    assert found("app/sub/b.py") == {"app": (["app/a.py", "app/sub/b.py"], ["app/sub/b.py"])}


def test_the_git_root_stands_in_for_a_pyproject(tmp_path, found):
    lay_out(tmp_path, ["repo/.git/HEAD", "repo/a.py", "repo/sub/b.py"])
    assert found("repo/sub") == {"repo": (["repo/a.py", "repo/sub/b.py"], ["repo/sub/b.py"])}


def test_loose_files_bring_only_their_package(tmp_path, found):
    lay_out(tmp_path, ["pkg/__init__.py", "pkg/sub/__init__.py", "pkg/sub/a.py", "one.py", "two.py"])
    files = ["one.py", "pkg/__init__.py", "pkg/sub/__init__.py", "pkg/sub/a.py"]
    assert found("one.py", "pkg/sub/a.py") == {".": (files, ["one.py", "pkg/sub/a.py"])}


def test_overlapping_paths_report_a_file_once(tmp_path, found):
    lay_out(tmp_path, ["d/e/a.py"])
    assert found("d/e/a.py", "d/e", "d", "d/../d") == {"d": (["d/e/a.py"], ["d/e/a.py"])}


@pytest.mark.parametrize("marker", [".git/HEAD", "pyproject.toml"])
def test_a_home_directory_is_not_searched_for_one_script(tmp_path, found, monkeypatch, marker):
    monkeypatch.setenv("HOME", str(lay_out(tmp_path, [marker, "bin/script.py", "elsewhere/big.py"])))
    assert found("bin/script.py") == {"bin": (["bin/script.py"], ["bin/script.py"])}


def test_nested_projects_are_apart_however_they_are_reached(tmp_path, found):
    lay_out(tmp_path, ["pyproject.toml", "a.py", "inner/pyproject.toml", "inner/b.py"])
    outer, inner = {".": (["a.py"], ["a.py"])}, {"inner": (["inner/b.py"], ["inner/b.py"])}
    assert found(".") == found("a.py", "inner/b.py") == outer | inner
    assert found("a.py") == outer


def test_a_workspace_lends_its_settings_to_members_without_any(tmp_path, found):
    lay_out(tmp_path, {"pyproject.toml": SETTINGS, "own/pyproject.toml": SETTINGS})
    lay_out(tmp_path, ["a.py", "member/pyproject.toml", "member/b.py", "own/c.py"])
    assert found("member/b.py") == {".": (["a.py", "member/b.py"], ["member/b.py"])}
    assert found(".")["own"] == (["own/c.py"], ["own/c.py"])


def test_environments_and_build_products_are_passed_over(tmp_path, found):
    junk = [
        "any/pyvenv.cfg",
        "any/a.py",
        "conda/conda-meta/x",
        "conda/a.py",
        "node_modules/a.py",
        "build/a.py",
    ]
    kept = ["pkg/__init__.py", "pkg/build/a.py", "venv/__init__.py"]
    lay_out(tmp_path, ["pyproject.toml", ".tox/a.py", *junk, *kept])
    assert found(".") == {".": (kept, kept)}


def test_a_stub_counts_only_alone_and_is_never_reported(tmp_path, found):
    lay_out(tmp_path, ["pyproject.toml", "a.py", "a.pyi", "fast.pyi"])
    assert found(".") == found("a.py", "a.pyi", "fast.pyi") == {".": (["a.py", "fast.pyi"], ["a.py"])}


def test_named_files_are_checked_though_ignored_or_without_suffix(tmp_path, found):
    lay_out(
        tmp_path, {"pyproject.toml": "", ".gitignore": "local.py\n", "local.py": "", "tool": "", "a.py": ""}
    )
    assert found(".") == {".": (["a.py"], ["a.py"])}
    assert found("local.py", "tool") == {".": (["a.py", "local.py", "tool"], ["local.py", "tool"])}


def test_what_lies_in_an_ignored_folder_is_no_part_of_the_project(tmp_path, found):
    lay_out(tmp_path, {"pyproject.toml": SETTINGS, ".git/HEAD": "", ".gitignore": "/downloads/\nb.py\n"})
    files = ["downloads/lib/pkg/__init__.py", "downloads/lib/pkg/b.py"]
    lay_out(tmp_path, ["a.py", *files])
    assert found("downloads/lib/pkg") == {"downloads/lib": (files, files)}
    lay_out(tmp_path, ["downloads/lib/pyproject.toml"])
    assert found("downloads/lib/pkg") == {"downloads/lib": (files, files)}


def test_an_ignored_folder_in_a_package_stays_in_the_project(tmp_path, found):
    lay_out(tmp_path, {"pyproject.toml": "", ".gitignore": "gen/", "pkg/__init__.py": "", "pkg/gen/a.py": ""})
    assert found("pkg/gen/a.py") == {".": (["pkg/__init__.py", "pkg/gen/a.py"], ["pkg/gen/a.py"])}


def test_exclude_holds_for_named_files_too(tmp_path, found):
    lay_out(tmp_path, {"pyproject.toml": SETTINGS + 'exclude = ["migrations", "*_pb2.py", "!keep_pb2.py"]'})
    lay_out(tmp_path, ["app/migrations/one.py", "app/a_pb2.py", "app/keep_pb2.py"])
    assert found("app/migrations/one.py", "app/migrations", "app/a_pb2.py") == {}
    assert found(".") == {".": (["app/keep_pb2.py"], ["app/keep_pb2.py"])}


def test_links_loop_nowhere_and_repeat_nothing(tmp_path, found):
    lay_out(tmp_path, ["p/pyproject.toml", "p/real.py", "outside.py"])
    links = {"loop": ".", "alias.py": "real.py", "out.py": "../outside.py", "gone.py": "no", "me.py": "me.py"}
    for name, target in links.items():
        (tmp_path / "p" / name).symlink_to(target)
    os.mkfifo(tmp_path / "p/pipe.py")
    files = ["p/out.py", "p/real.py"]
    assert found("p") == {"p": (files, files)}
    assert found("p/alias.py", "p/loop/loop/real.py") == {"p": (files, ["p/real.py"])}
    with pytest.raises(UsageError, match=r"pipe\.py: not a regular file"):
        found("p/pipe.py")


def test_a_missing_path_is_an_error(found):
    with pytest.raises(UsageError, match=r"nothing\.py: No such file"):
        found("nothing.py")


def test_an_unreadable_folder_is_recorded(tmp_path, monkeypatch):
    lay_out(tmp_path, ["pyproject.toml", "a.py", "locked/b.py"])
    scandir = os.scandir

    def refuse(folder):  # File modes do not stop root.
        if os.path.basename(folder) == "locked":
            raise PermissionError(13, "Permission denied")
        return scandir(folder)

    monkeypatch.setattr(os, "scandir", refuse)
    assert discover([tmp_path], RULES)[0].unreadable == {tmp_path / "locked": "Permission denied"}
    assert discover([tmp_path / "a.py"], RULES)[0].unreadable == {}


def test_follow_finds_installed_and_editable_packages(tmp_path):
    site = "p/.venv/lib/python3.12/site-packages"
    lay_out(tmp_path, ["p/a.py", f"{site}/lib/__init__.py", f"{site}/unasked.py", "dev/single.py"])
    lay_out(tmp_path, {f"{site}/dev.pth": f"import os\n{tmp_path / 'dev'}\n"})
    lay_out(tmp_path, {"p/pyproject.toml": SETTINGS + 'follow = ["lib", "single"]'})
    [project] = discover([tmp_path / "p"], RULES)
    assert project.selected == [tmp_path / "p/a.py"]
    assert project.followed == {
        tmp_path / site / "lib/__init__.py": tmp_path / site,
        tmp_path / "dev/single.py": tmp_path / "dev",
    }
    lay_out(tmp_path, {"p/pyproject.toml": SETTINGS + 'follow = ["not_installed"]'})
    with pytest.raises(UsageError, match="follow: the source of `not_installed`"):
        discover([tmp_path / "p"], RULES)


@pytest.mark.skipif(not shutil.which("git"), reason="compares with git")
def test_ignore_files_mean_what_they_mean_to_git(tmp_path):
    folders = ["", "a/", "b/", "a/a/", "a/b/", "a/b/a/"]
    lay_out(tmp_path, [f"{folder}{name}" for folder in folders for name in ("x.py", "y.py")])
    git = ["git", "-C", str(tmp_path), "-c", f"core.excludesFile={os.devnull}"]
    subprocess.run([*git, "init", "-q"], check=True)
    patterns = [
        "*",
        "*/",
        "a",
        "/a",
        "a/",
        "b/",
        "a/b",
        "a/*",
        "a/**",
        "**/b",
        "**/a/x.py",
        "a/**/y.py",
        "*.py",
    ]
    patterns += ["x.py", "/x.py", "[xz].py", "?.py  ", "# x.py", "b/*.py", "/*", "[", "\\"]
    choose = random.Random(0)
    for _ in range(150):
        files = {
            name: choose.choice(["\n", "\r\n"]).join(
                choose.choice(["", "!"]) + pattern for pattern in choose.sample(patterns, choose.randrange(4))
            )
            for name in (".gitignore", "a/.gitignore", ".git/info/exclude")
        }
        lay_out(tmp_path, {name: text.encode() for name, text in files.items()})
        listed = subprocess.check_output([*git, "ls-files", "-o", "--exclude-standard", "*.py"], text=True)
        ours = [path for project in discover([tmp_path], RULES) for path in project.files]
        assert {path.relative_to(tmp_path).as_posix() for path in ours} == set(listed.split()), files
