"""The nodes of the IR.

`start` and `end` are character offsets into `Source.text`. As in `ast`, an expression's span leaves
out the parentheses around it, except those of a tuple or a generator expression. A compound
statement ends where its last statement does, and a decorated one starts at its first `@`.
Identifiers are as the compiler sees them: NFKC-normalised, and mangled inside a class.
Nodes compare and hash by identity.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal


class Scope(IntEnum):
    """Where a name lives."""

    LOCAL = 0  # in the running function; comprehension variables too, renamed `x@OFFSET`
    FREE = 1  # in an enclosing function: `Function.free` says which
    GLOBAL = 2  # in the module, or else a built-in
    CLASS = 3  # in the class body being run; until it is bound there, a read finds the global
    TYPE = 4  # a type parameter, or the implicit `__class__`


@dataclass(slots=True, eq=False)
class Node:
    start: int
    end: int


@dataclass(slots=True, eq=False)
class Expr(Node):
    pass


@dataclass(slots=True, eq=False)
class Stmt(Node):
    pass


# Expressions


@dataclass(slots=True, eq=False)
class Const(Expr):
    """A literal. Adjacent strings are joined, and `-1` is one constant."""

    value: object


@dataclass(slots=True, eq=False)
class Name(Expr):
    name: str
    scope: Scope


@dataclass(slots=True, eq=False)
class Attribute(Expr):
    value: Expr
    name: str


@dataclass(slots=True, eq=False)
class Subscript(Expr):
    value: Expr
    index: Expr


@dataclass(slots=True, eq=False)
class Starred(Expr):
    """`*value`, or `**value` if `double`: in a call, a display or a target."""

    value: Expr
    double: bool


@dataclass(slots=True, eq=False)
class Keyword(Expr):
    """`name=value` in a call."""

    name: str
    value: Expr


@dataclass(slots=True, eq=False)
class Call(Expr):
    """`args` are in evaluation order: positional and `*` ones, then keywords and `**`."""

    func: Expr
    args: list[Expr]


@dataclass(slots=True, eq=False)
class Op(Expr):
    """Evaluates every operand, left to right, and combines them.

    `op` is a binary or unary operator as written (`-` with one operand is negation), `not`, or:
    `slice` (three operands; a missing one is an empty-span `None`), `pair` (key and value in a dict),
    `fstring` or `tstring` (`Const` text and fields), and the fields `format`, `format!r`, `format!s`
    and `format!a` (the value, then its format spec if it has one: a `Const` or an `fstring`).
    """

    op: str
    operands: list[Expr]


@dataclass(slots=True, eq=False)
class Compare(Expr):
    """A chain such as `a < b <= c`, which stops at the first false link. `ops` has `is not`, `not in`."""

    ops: list[str]
    operands: list[Expr]


@dataclass(slots=True, eq=False)
class Logic(Expr):
    """`a and b and c`, flattened."""

    op: Literal["and", "or"]
    operands: list[Expr]


@dataclass(slots=True, eq=False)
class Choice(Expr):
    test: Expr
    then: Expr
    otherwise: Expr


@dataclass(slots=True, eq=False)
class Display(Expr):
    """A container written out, or an unpacking target. A dict holds `pair` and `**` items."""

    kind: Literal["list", "tuple", "set", "dict"]
    items: list[Expr]


@dataclass(slots=True, eq=False)
class Clause(Node):
    """One `for target in iterable if …` of a comprehension."""

    iterable: Expr
    target: Expr
    tests: list[Expr]
    is_async: bool


@dataclass(slots=True, eq=False)
class Comprehension(Expr):
    """Runs in the enclosing function. A dict's `element` is a `pair`; kind `generator` yields."""

    kind: Literal["list", "set", "dict", "generator"]
    clauses: list[Clause]
    element: Expr


@dataclass(slots=True, eq=False)
class Generator(Expr):
    """A generator expression: `iterable` is evaluated now, the rest when it is consumed.

    `function` has the one parameter `.0`. Its body is one `Eval` of a `Comprehension` of kind
    `generator`, whose first clause runs over the local `.0`, a name with the span of `iterable`.
    """

    iterable: Expr
    function: Function


@dataclass(slots=True, eq=False)
class Lambda(Expr):
    """Evaluates the defaults of `function`, whose body is one `Return`."""

    function: Function


@dataclass(slots=True, eq=False)
class Bind(Expr):
    """`target := value`."""

    value: Expr
    target: Name


@dataclass(slots=True, eq=False)
class Suspend(Expr):
    kind: Literal["yield", "yield from", "await"]
    value: Expr | None


# Statements


@dataclass(slots=True, eq=False)
class Eval(Stmt):
    value: Expr


@dataclass(slots=True, eq=False)
class Assign(Stmt):
    """`a = b = value`, or `a: annotation = value`. A bare annotation has no value."""

    value: Expr | None
    targets: list[Expr]
    annotation: Expr | None


@dataclass(slots=True, eq=False)
class AugAssign(Stmt):
    """`op` is the binary operator, without `=`."""

    target: Expr
    op: str
    value: Expr


@dataclass(slots=True, eq=False)
class TypeAlias(Stmt):
    """`type target = value`. The value is not evaluated."""

    target: Name
    value: Expr


@dataclass(slots=True, eq=False)
class Delete(Stmt):
    """Nested tuples and lists of targets are flattened."""

    targets: list[Expr]


@dataclass(slots=True, eq=False)
class Imported(Node):
    """One name of an import. `module` keeps the leading dots of a relative import.

    `import a.b` binds `a`: it has module `a.b` and `binds_root`. `import a.b as c` has not.
    `from a import b` has member `b`; `from a import *` has member `*` and no target.
    """

    module: str
    member: str | None
    target: Name | None
    binds_root: bool


@dataclass(slots=True, eq=False)
class Import(Stmt):
    names: list[Imported]


@dataclass(slots=True, eq=False)
class Define(Stmt):
    """Evaluates decorators and defaults, applies the decorators, and binds the result."""

    function: Function
    target: Name


@dataclass(slots=True, eq=False)
class DefineClass(Stmt):
    """The body runs in the enclosing function, with its names in `Scope.CLASS`."""

    cls: Class
    target: Name


@dataclass(slots=True, eq=False)
class Arm(Node):
    """The `if` or one `elif`, from its keyword to the end of its body."""

    test: Expr
    body: list[Stmt]


@dataclass(slots=True, eq=False)
class If(Stmt):
    arms: list[Arm]
    orelse: list[Stmt]


@dataclass(slots=True, eq=False)
class While(Stmt):
    test: Expr
    body: list[Stmt]
    orelse: list[Stmt]


@dataclass(slots=True, eq=False)
class For(Stmt):
    iterable: Expr
    target: Expr
    body: list[Stmt]
    orelse: list[Stmt]
    is_async: bool


@dataclass(slots=True, eq=False)
class WithItem(Node):
    manager: Expr
    target: Expr | None


@dataclass(slots=True, eq=False)
class With(Stmt):
    items: list[WithItem]
    body: list[Stmt]
    is_async: bool


@dataclass(slots=True, eq=False)
class Handler(Node):
    """`except type as target`. The target is unbound when the handler ends."""

    type: Expr | None
    target: Name | None
    body: list[Stmt]


@dataclass(slots=True, eq=False)
class Try(Stmt):
    body: list[Stmt]
    handlers: list[Handler]
    orelse: list[Stmt]
    final: list[Stmt]
    is_star: bool


@dataclass(slots=True, eq=False)
class Pattern(Node):
    """A `match` pattern.

    kind      exprs       parts                    names               target
    value     the value
    capture               the one before `as`                          the name; none for `_`
    star                                                               the name; none for `*_`
    sequence              the items
    mapping   the keys    the values                                   the `**rest`
    class     the class   positional, then named   of the named parts
    or                    the alternatives
    """

    kind: Literal["value", "capture", "star", "sequence", "mapping", "class", "or"]
    exprs: list[Expr]
    parts: list[Pattern]
    names: list[str]
    target: Name | None


@dataclass(slots=True, eq=False)
class Case(Node):
    pattern: Pattern
    guard: Expr | None
    body: list[Stmt]


@dataclass(slots=True, eq=False)
class Match(Stmt):
    subject: Expr
    cases: list[Case]


@dataclass(slots=True, eq=False)
class Return(Stmt):
    value: Expr | None


@dataclass(slots=True, eq=False)
class Raise(Stmt):
    exception: Expr | None
    cause: Expr | None


@dataclass(slots=True, eq=False)
class Assert(Stmt):
    test: Expr
    message: Expr | None


@dataclass(slots=True, eq=False)
class Jump(Stmt):
    kind: Literal["break", "continue"]


@dataclass(slots=True, eq=False)
class Nop(Stmt):
    """A statement that does nothing when run."""

    kind: Literal["pass", "global", "nonlocal"]
    names: list[str]


# Scopes


@dataclass(slots=True, eq=False)
class Param(Node):
    """The default and the annotation belong to the enclosing scope."""

    name: str
    kind: Literal["positional", "either", "keyword", "*", "**"]
    annotation: Expr | None
    default: Expr | None


@dataclass(slots=True, eq=False, repr=False)
class Function(Node):
    """A `def`, a lambda, a generator expression, or a module's top level."""

    kind: Literal["module", "def", "lambda", "generator"]
    # `__qualname__` without `<locals>`: `Cart.add`, `outer.<lambda>`, `outer.<genexpr>`, `<module>`.
    qualname: str
    # The offset of `def`, or of the `async` before it; else the same as `start`.
    header: int
    decorators: list[Expr]
    params: list[Param]
    returns: Expr | None
    body: list[Stmt]
    is_async: bool
    is_generator: bool
    # The function that runs this definition, and the class whose body holds it, if one does.
    parent: Function | None = None
    owner: Class | None = None
    # For each name of this scope (the globals, at the top level), the nodes in this scope that bind or
    # delete it: a `Param`, `Imported`, `Handler`, `Pattern`, `Clause`, `Bind`, or else the statement.
    # A bare annotation counts. A global that only functions bind is not listed.
    bindings: dict[str, list[Node]] = field(default_factory=dict)
    # Locals that an inner function uses, and those of them that one rebinds or deletes.
    cells: list[str] = field(default_factory=list)
    rebound_cells: list[str] = field(default_factory=list)
    # The function that owns each free variable, used here or further in.
    free: dict[str, Function] = field(default_factory=dict)
    # Globals that are bound or deleted here under a `global` statement, in class bodies too.
    rebound_globals: list[str] = field(default_factory=list)
    # Every `x.name` here that is assigned, augmented or deleted. `setattr(x, "name", …)` is not.
    attribute_stores: list[Attribute] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.qualname.rpartition(".")[2]


@dataclass(slots=True, eq=False, repr=False)
class Class(Node):
    qualname: str
    decorators: list[Expr]
    # The bases and keywords, as in a call.
    args: list[Expr]
    body: list[Stmt]
    parent: Function | None = None
    owner: Class | None = None
    bindings: dict[str, list[Node]] = field(default_factory=dict)


@dataclass(slots=True, eq=False)
class Comment(Node):
    """A comment that contains `effectlint:`, from its `#` to the end of the line."""

    text: str


@dataclass(slots=True, eq=False, repr=False)
class Module:
    top: Function
    # All functions, `top` first, and all classes, at any depth and in source order.
    functions: list[Function]
    classes: list[Class]
    # Every imported name, at any depth.
    imports: list[Imported]
    comments: list[Comment]
    # Whether `from __future__ import annotations` keeps annotations from being evaluated.
    lazy_annotations: bool
    # Every node, in an order that only the file's text decides. Decoding fills it in.
    nodes: list[Node] = field(default_factory=list, init=False)
