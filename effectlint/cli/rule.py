"""Lists the rules, or explains one."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace

from effectlint.errors import UsageError
from effectlint.project.spelling import unknown_name
from effectlint.report.rules import markdown_page, reference, write_rule, write_rule_list
from effectlint.rules.registry import load_rules


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the rule to explain")
    parser.add_argument("--format", choices=("full", "markdown"), default="full", help="default: full")


def run(arguments: Namespace) -> int:
    rules, name = load_rules(), arguments.name
    if name is not None and name not in rules:
        raise UsageError(unknown_name("rule", name, rules))
    if arguments.format == "markdown":
        sys.stdout.write(reference(rules.values()) if name is None else markdown_page(rules[name]) + "\n")
    elif name is None:
        write_rule_list(rules.values(), stream=sys.stdout)
    else:
        write_rule(rules[name], stream=sys.stdout)
    return 0
