import io
import re
from dataclasses import replace

from markdown_it import MarkdownIt

from effectlint.report.rules import reference, write_rule, write_rule_list
from tests.report.samples import RULE

HEADINGS = ["What it reports", "Why", "Example", "Instead", "Fix safety"]
OPTIONAL = replace(
    RULE, name="forbidden-effect", fix="", default=False, settings="src = []", example='x = """\n```\n"""'
)


def printed(write, subject):
    stream = io.StringIO()
    write(subject, stream=stream)
    return stream.getvalue()


def test_the_list_tells_default_and_fix():
    rows = [line.split()[:3] for line in printed(write_rule_list, [RULE, OPTIONAL]).splitlines()]
    assert rows[1:3] == [["dead-store", "on", "yes"], ["forbidden-effect", "off", "A"]]


def test_a_page_has_the_fixed_headings():
    text = printed(write_rule, RULE)
    assert re.findall(r"^\S.*", text, re.MULTILINE) == ["dead-store", *HEADINGS]
    assert "  It misleads the reader.\n" in text and "    x = 1\n    x = 2\n" in text
    text = printed(write_rule, OPTIONAL)
    assert "--extend-select forbidden-effect" in text and "src = []" in text and "no automatic fix" in text


def test_the_reference_keeps_its_shape_whatever_the_rules_hold():
    tokens = MarkdownIt().enable("table").parse(reference([RULE, OPTIONAL]))

    def after(kind):
        return [tokens[index + 1].content for index, token in enumerate(tokens) if token.type == kind]

    assert after("heading_open") == ["Rules", RULE.name, *HEADINGS, OPTIONAL.name, *HEADINGS]
    assert after("td_open")[:4] == ["[`dead-store`](#dead-store)", RULE.summary, "on", "yes"]
    assert OPTIONAL.example + "\n" in [token.content for token in tokens if token.type == "fence"]
