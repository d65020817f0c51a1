"""What the comparison with CPython cannot see: the IR's own records, and syntax newer than it."""

import textwrap

from effectlint.frontend.lower import lower
from effectlint.ir import nodes as ir
from effectlint.ir.printer import unparse
from effectlint.ir.walk import walk
from tests.frontend.constructs import GENERIC, NEWEST


def functions(text):
    return {function.qualname: function for function in lower(textwrap.dedent(text)).functions}


def scopes(function):
    return {node.name: node.scope.name for node in walk(*function.body) if isinstance(node, ir.Name)}


def test_closures_are_recorded_through_the_functions_between():
    found = functions("""
        def outer(read, written, unused):
            def middle():
                def inner():
                    nonlocal written
                    written = read
    """)
    outer = found["outer"]
    assert (sorted(outer.cells), outer.rebound_cells) == (["read", "written"], ["written"])
    assert found["outer.middle"].free == found["outer.middle.inner"].free == {"read": outer, "written": outer}


def test_each_binding_names_its_node():
    function = functions("""
        def f(x):
            import x
            for x in (x := 1): del x
            try: x: int
            except E as x: x += 1
            match 1:
                case x: pass
    """)["f"]
    kinds = sorted(type(node).__name__ for node in function.bindings["x"])
    assert " ".join(kinds) == "Assign AugAssign Bind Delete For Handler Imported Param Pattern"


def test_a_comprehension_has_its_own_variable_and_cannot_see_a_class():
    module = lower("class C:\n a = b = 1\n [(x, a) for x in b]\n")
    loop = module.classes[0].body[1].value
    x, a = loop.element.items
    assert (x.name, x.scope, a.scope) == (f"x@{loop.start}", ir.Scope.LOCAL, ir.Scope.GLOBAL)
    assert loop.clauses[0].iterable.scope is ir.Scope.CLASS


def test_stores_outside_the_function_are_listed():
    function = functions("def f(o):\n global g, h\n g = o.a = h\n o.b += o.c\n del o.d\n o.e: int")["f"]
    assert function.rebound_globals == ["g"]
    assert [node.name for node in function.attribute_stores] == ["a", "b", "d"]


def test_arguments_are_in_evaluation_order():
    assert unparse(lower("f(a, k=1, *b, **c)").top.body[0].value) == "f(a, *b, k=1, **c)"


def test_only_real_comments_are_kept():
    text = "a = '# effectlint: no'  # effectlint: one\nf( # effectlint: two\n) # other\n# effectlint: three"
    comments = lower(text).comments
    assert [text[c.start : c.end].split()[-1] for c in comments] == ["one", "two", "three"]


def test_type_parameters():
    found = functions(GENERIC)
    assert scopes(found["Box.get"]) == {"T": "TYPE", "U": "TYPE"}
    assert found["first"].cells == ["kind"]  # the alias may read it at any time


def test_a_self_documenting_field_leaves_out_comments():
    value = lower("f'''{a + \"#\" = # why\n}'''").top.body[0].value
    assert value.operands[0].value == 'a + "#" = \n'


def test_the_newest_syntax():
    (statement,) = functions(NEWEST)["render"].body
    assert unparse(statement.body[0].value) == 't"a {name!r:>3} b"'
    assert unparse(statement.handlers[0].type) == "(A, B)"
