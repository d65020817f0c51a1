"""Changes to a program's text that change nothing of what it does."""

import ast
import builtins
import io
import re
import tokenize

# Code that would matter if it were code. `{0}` is a name of the file.
HOSTILE = (
    *("setattr({0}, name, value)", "patch('main.{0}')", "patch.object(main, '{0}')", "dispatch('{0}')"),
    *("globals()['{0}'] = 1", "exec({0})", "locals()", "{0}.__class__ = Other", "del self.{0}", "__del__"),
    *("SOCK_DGRAM", "{0}.setblocking(False)", "AI_NUMERICHOST", "tb_frame", "gi_frame", "import weakref"),
    *("@cache", "@{0}", "{0}.cache_clear()", "ClassVar", "timeit({0})", "try with for next( assert"),
    *("global {0}", "{0} = None", "else:", "yield", "__all__ = ['{0}']", "sys.modules[__name__]"),
)
_NAME = re.compile(r"[^\W\d]\w*", re.ASCII)


def _tokens(text):
    return list(tokenize.generate_tokens(io.StringIO(text).readline))


def with_prose(text, random):
    """With comments on and between lines, inside brackets too, and a docstring wherever one is missing."""
    tree, lines = ast.parse(text), text.split("\n")
    scopes = [
        one
        for one in ast.walk(tree)
        if isinstance(one, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef)
    ]
    names = [one.name for one in scopes] + [one.id for one in ast.walk(tree) if isinstance(one, ast.Name)]

    def prose():
        return " ".join(one.format(random.choice(names or ["x"])) for one in random.sample(HOSTILE, 4))

    for token in _tokens(text):
        # The first two lines may have a shebang or declare the encoding.
        if token.type in (tokenize.NL, tokenize.NEWLINE) and token.string and token.start[0] > 2:
            lines[token.start[0] - 1] += random.choice(("", f"  # {prose()}", f"\n# {prose()}"))
    for scope in (tree, *scopes):
        if scope.body and ast.get_docstring(scope) is None:
            first = scope.body[0]
            line = min(one.lineno for one in (first, *getattr(first, "decorator_list", ()))) - 1
            margin = lines[line][: first.col_offset]
            # A pragma stays next to what it is about.
            if not margin.strip() and "effectlint:" not in lines[line - 1]:
                lines[line] = f'{margin}"""{prose()}"""\n{lines[line]}'
    return "\n".join(lines)


def _plain_locals(text):
    """The names that are nothing but locals. One that a string mentions may be looked up by name."""
    tree, tokens = ast.parse(text), _tokens(text)
    spelt = [token.string for token in tokens if token.type == tokenize.NAME]
    uses = {}
    for function in ast.walk(tree):
        if isinstance(function, ast.FunctionDef | ast.AsyncFunctionDef):
            own = {
                one.id
                for one in _own_nodes(function)
                if isinstance(getattr(one, "ctx", None), ast.Store) and isinstance(one, ast.Name)
            }
            for one in (node for statement in function.body for node in ast.walk(statement)):
                if isinstance(one, ast.Name) and one.id in own:
                    uses.setdefault(one.id, set()).add(one)
    strings = (
        one.value for one in ast.walk(tree) if isinstance(one, ast.Constant) and isinstance(one.value, str)
    )
    barred = {*dir(builtins), *(word for one in strings for word in _NAME.findall(one))}
    # Before Python 3.12, the names in an f-string are no tokens, so the counts differ.
    return [
        name
        for name, nodes in uses.items()
        if len(nodes) == spelt.count(name) and name not in barred and name.isascii() and name[0] != "_"
    ]


def _own_nodes(function):
    pending = list(function.body)
    while pending:
        yield (node := pending.pop())
        if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef | ast.Lambda):
            pending += ast.iter_child_nodes(node)


def renamed(text, random):
    """The text with other names for its locals, and the old name of each new one."""
    old = _plain_locals(text)
    stems = ("cache", "bench", "setattr", "lock", "test", "self", "a", "zz")
    names = {name: f"{random.choice(stems)}_{number}q" for number, name in enumerate(old)}
    lines = text.split("\n")
    for token in reversed(_tokens(text)):
        if token.type == tokenize.NAME and token.string in names:
            (row, start), end = token.start, token.end[1]
            lines[row - 1] = lines[row - 1][:start] + names[token.string] + lines[row - 1][end:]
    return "\n".join(lines), {new: name for name, new in names.items()}
