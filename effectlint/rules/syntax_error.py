"""A file that cannot be analysed. The findings come from the front end."""

from effectlint.rules.base import Rule

RULE = Rule(
    name="syntax-error",
    summary="A file that cannot be read, decoded or parsed, or is past a limit.",
    why="Nothing in the file is checked, and every call into it counts as unknown. "
    "The other files are still checked.",
    example="def total(prices:\n    return sum(prices)\n",
    instead="def total(prices):\n    return sum(prices)\n",
    check=None,
)
