"""Files as people's editors save them."""

import pytest

from tests.layout import lay_out
from tests.projects import CART, FIXED_CART, FOUND

HEAD = "# café\n"
FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "latin-1": lambda text: text.replace("café", "coding: latin-1, café").encode("latin-1"),
    "tabs": lambda text: text.replace("    ", "\t").encode(),
    "no-final-newline": lambda text: text.rstrip().encode(),
}


def test_source_files_give_the_same_findings_and_keep_their_form(found, project):
    files = {f"the café/{name} é.py": save for name, save in FORMS.items()}
    lay_out(project, {name: save(HEAD + CART) for name, save in files.items()})
    assert found("the café") == [(name, 6, "dead-computation") for name in sorted(files)]
    assert found("the café", "--fix") == []
    for name, save in files.items():
        assert (project / name).read_bytes() == save(HEAD + FIXED_CART), name


@pytest.mark.parametrize("form", ["bom", "crlf", "tabs", "no-final-newline"])
def test_settings_files(found, project, form):
    settings = f'{HEAD}[tool.effectlint]\nignore = [\n    "dead-computation",\n]\n'
    lay_out(project, {"pyproject.toml": FORMS[form](settings)})
    assert found() == FOUND[1:]


@pytest.mark.parametrize(("name", "code"), [("shop/cart.py", 1), ("pyproject.toml", 2)])
def test_utf_16_is_named(effectlint, project, name, code):
    lay_out(project, {name: (project / name).read_text().encode("utf-16")})
    done = effectlint("check")
    assert done.code == code and "UTF-16" in done.out + done.err
