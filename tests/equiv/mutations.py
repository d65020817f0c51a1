"""Small changes to a program. Most look like refactorings, and many of those are not."""

import ast
from copy import deepcopy

_OPPOSITES = {ast.Gt: ast.LtE, ast.Lt: ast.GtE, ast.Eq: ast.NotEq, ast.In: ast.NotIn, ast.Is: ast.IsNot}
_NEIGHBOURS = {ast.Gt: ast.GtE, ast.Lt: ast.LtE, ast.Eq: ast.Is, ast.NotEq: ast.IsNot}
_BLOCKS = ("body", "orelse", "finalbody")
_TEMPORARY = "kept"


class Editor:
    """Each method that takes no argument is a mutation. It raises IndexError if it finds no place."""

    def __init__(self, random, module, function):
        self._random, self._module, self._function = random, module, function

    def _blocks(self):
        fields = (getattr(node, name, None) for node in ast.walk(self._function) for name in _BLOCKS)
        return [block for block in fields if isinstance(block, list) and block]

    def _place(self, kind=ast.stmt, after=0):
        """A block, and the index in it of a statement that has that many after it."""
        return self._random.choice(
            [
                (block, index)
                for block in self._blocks()
                for index, one in enumerate(block[: len(block) - after])
                if isinstance(one, kind) and not isinstance(one, ast.Global | ast.Nonlocal)
            ]
        )

    def _node(self, kind, root=None, fits=lambda _: True):
        roots = [root] if root else self._function.body
        nodes = (one for each in roots for one in ast.walk(each))
        return self._random.choice([one for one in nodes if isinstance(one, kind) and fits(one)])

    def _replace(self, is_old, new):
        for parent in list(ast.walk(self._function)):
            for name, child in ast.iter_fields(parent):
                if isinstance(child, list):
                    child[:] = [deepcopy(new) if is_old(one) else one for one in child]
                elif is_old(child):
                    setattr(parent, name, deepcopy(new))

    def _computation(self, statement):
        kinds = ast.Call | ast.BinOp | ast.Subscript | ast.Attribute | ast.ListComp | ast.List | ast.Compare
        return self._node(kinds, statement, lambda one: isinstance(getattr(one, "ctx", ast.Load()), ast.Load))

    def delete(self):
        block, index = self._place()
        block[index] = ast.Pass()

    def repeat(self):
        block, index = self._place(ast.Assign | ast.Expr)
        block.insert(self._random.randint(index, len(block)), deepcopy(block[index]))

    def swap(self):
        block, index = self._place(after=1)
        block[index : index + 2] = block[index + 1], block[index]

    def lift(self):
        block, index = self._place(ast.For | ast.While | ast.If | ast.With | ast.Try)
        inner, first = block[index].body, self._random.random() < 0.6
        block.insert(index + (not first), inner.pop(0 if first else -1))
        inner[:] = inner or [ast.Pass()]

    def sink(self):
        block, index = self._place(ast.Assign | ast.Expr | ast.AugAssign, after=1)
        following = block[index + 1]
        if not hasattr(following, "body"):
            raise IndexError
        for arm in (following.body, following.orelse) if isinstance(following, ast.If) else [following.body]:
            arm.insert(0, deepcopy(block[index]))
        del block[index]

    def unwrap(self):
        block, index = self._place(ast.If | ast.With | ast.Try)
        block[index : index + 1] = block[index].body + getattr(block[index], "finalbody", [])

    def flip(self):
        node = self._node(ast.If)
        node.body, node.orelse = node.orelse or [ast.Pass()], node.body
        test = node.test
        if isinstance(test, ast.Compare) and type(test.ops[0]) in _OPPOSITES:
            test.ops[0] = _OPPOSITES[type(test.ops[0])]()
        elif isinstance(test, ast.BoolOp):
            test.op = ast.And() if isinstance(test.op, ast.Or) else ast.Or()
            test.values = [ast.UnaryOp(ast.Not(), one) for one in test.values]
        else:
            node.test = ast.UnaryOp(ast.Not(), test)

    def absorb(self):
        block, index = self._place(ast.If, after=1)
        block[index].orelse += block[index + 1 :]
        del block[index + 1 :]

    def peel(self):
        block, index = self._place(ast.While)
        loop = block[index]
        if any(isinstance(one, ast.Break | ast.Continue) for one in ast.walk(loop)):
            loop.body += [ast.If(ast.UnaryOp(ast.Not(), loop.test), [ast.Break()], []), *deepcopy(loop.body)]
        else:
            block[index] = ast.If(deepcopy(loop.test), [*deepcopy(loop.body), loop], [])

    def name_a_value(self):
        block, index = self._place()
        value = self._computation(block[index])
        text, everywhere = ast.dump(value), self._random.random() < 0.6
        self._replace(
            lambda one: one is value or (everywhere and isinstance(one, ast.expr) and ast.dump(one) == text),
            ast.Name(_TEMPORARY, ast.Load()),
        )
        block.insert(index, ast.Assign([ast.Name(_TEMPORARY, ast.Store())], value, lineno=0))

    def inline_a_value(self):
        block, index = self._place(ast.Assign)
        name = self._node(ast.Name, block[index].targets[0]).id
        self._replace(lambda one: _is_load(one, name), deepcopy(block[index].value))
        block[index] = ast.Pass()

    def extract(self):
        value = self._computation(None)
        local = {one.arg for one in ast.walk(self._function) if isinstance(one, ast.arg)}
        variables = [one for one in ast.walk(self._function) if isinstance(one, ast.Name)]
        local |= {one.id for one in variables if isinstance(one.ctx, ast.Store)}
        names = ", ".join(sorted({one.id for one in ast.walk(value) if isinstance(one, ast.Name)} & local))
        helper = ast.parse(f"def extracted({names}):\n    return {ast.unparse(value)}").body[0]
        self._replace(lambda one: one is value, ast.parse(f"extracted({names})").body[0].value)
        self._module.body.insert(0, helper)

    def commute(self):
        node = self._node(ast.BinOp | ast.BoolOp | ast.Compare)
        if isinstance(node, ast.BinOp):
            node.left, node.right = node.right, node.left
        elif isinstance(node, ast.BoolOp):
            node.values.reverse()
        else:
            node.left, node.comparators[0] = node.comparators[0], node.left

    def nudge(self):
        node = self._node(ast.Constant | ast.Compare, fits=lambda one: type(getattr(one, "value", 0)) is int)
        if isinstance(node, ast.Constant):
            node.value += 1
        else:
            node.ops[0] = _NEIGHBOURS.get(type(node.ops[0]), ast.NotIn)()

    def drop_a_step(self):
        node = self._node(ast.Call | ast.ListComp, fits=_is_step)
        new = node.args[0] if isinstance(node, ast.Call) else ast.GeneratorExp(node.elt, node.generators)
        self._replace(lambda one: one is node, new)

    def spell_out(self):
        node = self._node(ast.AugAssign)
        value = ast.parse(ast.unparse(ast.BinOp(node.target, node.op, node.value))).body[0].value
        self._replace(lambda one: one is node, ast.Assign([node.target], value, lineno=0))

    def jump_elsewhere(self):
        node = self._node(ast.Break | ast.Continue)
        self._replace(
            lambda one: one is node, ast.Break() if isinstance(node, ast.Continue) else ast.Continue()
        )


MUTATIONS = [name for name in vars(Editor) if not name.startswith("_")]
# These meet most of the laws, and so are drawn more often.
_WEIGHTS = [
    3 if name in ("delete", "swap", "name_a_value", "inline_a_value", "lift") else 1 for name in MUTATIONS
]


def _is_load(node, name):
    return isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Load)


def _is_step(node):
    return isinstance(node, ast.ListComp) or (
        node.args and getattr(node.func, "id", "") in ("list", "set", "sorted", "tuple")
    )


def _behind_the_arguments(module, calls):
    """The names that the arguments of the calls may reach. Both sides must be given the same arguments."""
    named = {one.name: one for one in module.body if isinstance(one, ast.FunctionDef)}
    waiting = [one for one in module.body if not isinstance(one, ast.FunctionDef)]
    waiting += [ast.parse(f"[{call.arguments}]") for call in calls]
    for root in waiting:
        waiting += [named.pop(one.id) for one in ast.walk(root) if getattr(one, "id", "") in named]
    return {getattr(one, "name", "") for one in waiting}


def mutate(made, random):
    """The name of a mutation, and the program's source with it. One in seven is not in `work`."""
    source = made.source
    original, fixed = ast.unparse(ast.parse(source)), _behind_the_arguments(ast.parse(source), made.calls)
    while True:
        module = ast.parse(source)
        functions = [one for one in module.body if isinstance(one, ast.FunctionDef) and one.name not in fixed]
        chosen = [one for one in functions if one.name == "work"] if random.random() < 6 / 7 else functions
        (name,) = random.choices(MUTATIONS, _WEIGHTS)
        try:
            getattr(Editor(random, module, random.choice(chosen)), name)()
            mutant = ast.unparse(module)
            compile(mutant, "mutant", "exec")
        except (IndexError, SyntaxError):
            continue
        if mutant != original:
            return name, mutant + "\n"
