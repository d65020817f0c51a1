import ast

import pytest

from effectlint.models.library import Library
from effectlint.models.symbols import ANY, NONE, Hint, union

LIBRARY = Library()


def hint(node):
    match node:
        case str():
            return hint(ast.parse(node, mode="eval").body)
        case ast.Constant(value=value):
            return NONE if value is None else Hint("...") if value is ... else Hint("Literal", value=value)
        case ast.BinOp(left=left, right=right):
            return union((hint(left), hint(right)))
        case ast.Subscript(value=head, slice=inside):
            return Hint(hint(head).name, tuple(map(hint, getattr(inside, "elts", [inside]))))
    name = ast.unparse(node)
    return Hint(name if name in ("Any", "Callable") else LIBRARY.resolve(name).name)


def matched(text):
    """`text` is a call with types for arguments. A receiver is written `(type).method`."""
    call = ast.parse(text, mode="eval").body
    receiver = hint(call.func.value) if text.startswith("(") else None
    symbol = (
        LIBRARY.member(receiver.name, call.func.attr) if receiver else LIBRARY.resolve(ast.unparse(call.func))
    )
    keywords = tuple((each.arg, hint(each.value)) for each in call.keywords)
    return LIBRARY.match(symbol, receiver, tuple(map(hint, call.args)), keywords)


@pytest.mark.parametrize(
    ("call", "returns"),
    [
        ("len(list[int])", "int"),
        ("len(Any)", "int"),
        ("sorted(set[str])", "list[str]"),
        ("sorted(dict[str, int], reverse=True)", "list[str]"),
        ("max(int, int)", "int"),
        ("max(int, float)", "int | float"),
        ("max(list[str], default=None)", "str | None"),
        ("abs(float)", "float"),
        ("divmod(int, int)", "tuple[int, int]"),
        ("round(float)", "int"),
        ("round(float, int)", "float"),
        ("next(typing.Iterator[bytes], None)", "bytes | None"),
        ("list(str)", "list[str]"),
        ("list(tuple[int, str])", "list[int | str]"),
        ("dict(list[tuple[str, int]])", "dict[str, int]"),
        ("enumerate(list[str])", "enumerate[str]"),
        ("zip(list[int], str)", "zip[tuple[int, str]]"),
        ("collections.deque(list[int])", "collections.deque[int]"),
        ("collections.Counter(list[str])", "collections.Counter[str]"),
        ("open(str)", "io.TextIOWrapper"),
        ("open(str, 'rb')", "io.BufferedReader"),
        ("open(pathlib.Path, mode='wb')", "io.BufferedWriter"),
        ("re.compile(str)", "re.Pattern[str]"),
        ("re.compile(bytes)", "re.Pattern[bytes]"),
        ("os.path.join(str, pathlib.Path)", "str"),
        ("os.path.basename(str | bytes)", "str | bytes"),
        ("math.sqrt(int)", "float"),
        ("random.choice(list[str])", "str"),
        ("(dict[str, int]).get(str)", "int | None"),
        ("(dict[str, int]).get(str, bytes)", "int | bytes"),
        ("(collections.OrderedDict[str, int]).__getitem__(str)", "int"),
        ("(list[int]).__getitem__(int)", "int"),
        ("(list[int]).__getitem__(slice[int, int, None])", "list[int]"),
        ("(str).split(',')", "list[str]"),
        ("(float).__add__(int)", "float"),
        ("(pathlib.PosixPath).__truediv__(str)", "pathlib.PosixPath"),
        ("(datetime.datetime).__sub__(datetime.datetime)", "datetime.timedelta"),
        ("(datetime.datetime).__sub__(datetime.timedelta)", "datetime.datetime"),
    ],
)
def test_well_typed_calls(call, returns):
    found = matched(call)
    assert (str(found.returns), found.well_typed) == (returns, True)


@pytest.mark.parametrize(
    "call",
    [
        *(
            "len()",
            "len(str, str)",
            "len(obj=str)",
            "sorted(list[int], nope=int)",
            "(str).split(str, sep=str)",
        ),
        *("len(int)", "len(str | None)", "abs(str)", "list(int)", "math.sqrt(str)", "math.sqrt(complex)"),
        *(
            "(int).__add__(float)",
            "(str).__add__(int)",
            "(str).join(list[int])",
            "(list[int]).__getitem__(str)",
        ),
        *(
            "max(int, str)",
            "sorted(list[int | str])",
            "sorted(list[object])",
            "sorted(list[tuple[int, None]])",
        ),
        *("os.path.join(str, bytes)", "len(requests.Session)", "typing.Sized()", "dict(list[tuple[int]])"),
    ],
)
def test_calls_that_may_raise_type_error(call):
    assert not matched(call).well_typed


def test_an_unknown_argument_keeps_every_overload():
    assert str(matched("(list[int]).__getitem__(Any)").returns) == "int | list[int]"
    assert matched("list(Any)").returns == Hint("builtins.list", (ANY,))


def test_a_callback_solves_the_result_but_proves_nothing():
    found = matched("map(Callable[str], list[int])")
    assert (str(found.returns), found.well_typed) == ("map[str]", False)


@pytest.mark.parametrize(
    ("given", "base", "args"),
    [
        ("dict[str, int]", "typing.Iterable", ["str"]),
        ("collections.Counter[str]", "typing.Mapping", ["str", "int"]),
        ("bytes", "typing.Sequence", ["int"]),
        ("list", "typing.Iterable", ["Any"]),
        ("list[int] | set[str]", "typing.Iterable", ["int | str"]),
        ("tuple[int, str]", "builtins.tuple", ["int", "str"]),
        ("list[int] | None", "typing.Iterable", None),
        ("int", "typing.Iterable", None),
    ],
)
def test_as_base(given, base, args):
    found = LIBRARY.as_base(hint(given), base)
    assert (found and list(map(str, found))) == args


@pytest.mark.parametrize(
    ("name", "receiver", "declared"),
    [
        ("math.pi", None, "float"),
        ("sys.argv", None, "list[str]"),
        ("re.IGNORECASE", None, "re.RegexFlag"),
        ("pathlib.PurePath.parent", "pathlib.Path", "pathlib.Path"),
        ("re.Match.string", "re.Match[bytes]", "bytes"),
        ("int", None, "type[int]"),
    ],
)
def test_variable_type(name, receiver, declared):
    assert str(LIBRARY.variable_type(LIBRARY.resolve(name), receiver and hint(receiver))) == declared
