import zipfile

import pytest

from tests.projects import FIXED_CART, python, run, shop

pytestmark = pytest.mark.installs


def test_a_wheel_works_outside_the_checkout(published, tmp_path):
    # By way of the source distribution, so that is complete too.
    python("-m", "build", "--outdir", tmp_path, cwd=published, check=True)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert {name.split("/")[0] for name in names if "dist-info" not in name} == {
        "effectlint",
        "effectlint_mypy",
    }
    assert {"effectlint/py.typed", "effectlint_mypy/py.typed"} <= set(names)

    python("-m", "venv", "--without-pip", "env", cwd=tmp_path, check=True)
    tools = tmp_path / "env/bin"
    pip = ("-m", "pip", "--python", tools / "python")
    python(*pip, "install", "--no-compile", f"{wheel}[mypy]", cwd=tmp_path, check=True)
    project = shop(tmp_path / "project", {"pyproject.toml": '[tool.mypy]\nplugins = ["effectlint_mypy"]\n'})
    assert "[dead-computation]" in run(tools / "mypy", "shop", cwd=project).output
    run(tools / "effectlint", "show", "--format", "html", cwd=project, check=True)
    run(tools / "effectlint", "check", "--fix", "shop/cart.py", cwd=project, check=True)
    assert (project / "shop/cart.py").read_text() == FIXED_CART
