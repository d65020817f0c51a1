"""Python's scoping: lowering records uses and bindings by block, and `resolve` connects them."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass, field
from typing import Literal

from effectlint.ir import nodes as ir

# `types` holds type parameters. `lazy` is a type alias's value, or a type parameter's bound or default.
BlockKind = Literal["module", "function", "class", "comprehension", "types", "lazy"]


@dataclass(slots=True, eq=False)
class Block:
    kind: BlockKind
    parent: Block | None
    # The function that runs this block, and the class whose body it runs in.
    function: ir.Function
    cls: ir.Class | None
    # What the qualified names of definitions, and private names, start with here.
    prefix: str
    private: str
    # What the names bound here end with: `@OFFSET` in a comprehension.
    suffix: str = ""
    # How many loop bodies are open at the point that lowering has reached.
    loops: int = 0
    uses: list[ir.Name] = field(default_factory=list)
    bound: set[str] = field(default_factory=set)
    declared: dict[str, str] = field(default_factory=dict)

    def identifier(self, written: str) -> str:
        """The name as the compiler sees it here."""
        name = written if written.isascii() else normalise(written)
        if self.private and name[:2] == "__" and name[-2:] != "__" and "." not in name:
            return self.private + name
        return name

    def qualify(self, written: str) -> str:
        is_global = self.declared.get(self.identifier(written)) == "global"
        return ("" if is_global else self.prefix) + normalise(written)


def normalise(name: str) -> str:
    return name if name.isascii() else unicodedata.normalize("NFKC", name)


def private_prefix(class_name: str) -> str:
    stem = normalise(class_name).lstrip("_")
    return f"_{stem}" if stem else ""


class Scopes:
    def __init__(self, top: ir.Function) -> None:
        self.module = Block("module", None, top, None, "", "")
        self.functions = [top]
        self.classes: list[ir.Class] = []
        self._implicit = Block("types", None, top, None, "", "")
        self._blocks = [self.module]
        self._stores: list[tuple[Block, str, ir.Node]] = []

    def open(self, kind: BlockKind, parent: Block) -> Block:
        block = Block(kind, parent, parent.function, parent.cls, parent.prefix, parent.private)
        self._blocks.append(block)
        return block

    def open_function(self, function: ir.Function, parent: Block, kind: BlockKind = "function") -> Block:
        function.parent, function.owner = parent.function, parent.cls
        self.functions.append(function)
        block = self.open(kind, parent)
        block.function, block.cls, block.prefix = function, None, function.qualname + "."
        return block

    def open_class(self, cls: ir.Class, name: str, parent: Block) -> Block:
        cls.parent, cls.owner = parent.function, parent.cls
        self.classes.append(cls)
        block = self.open("class", parent)
        block.cls, block.prefix, block.private = cls, cls.qualname + ".", private_prefix(name)
        return block

    def bind(self, block: Block, name: str, binder: ir.Node) -> None:
        self._stores.append((block, name, binder))
        if type(binder) is ir.Bind:
            while block.kind == "comprehension" and block.parent is not None:
                block = block.parent
        block.bound.add(name)

    def resolve(self) -> None:
        for block, name, binder in self._stores:
            self._store(block, name, binder)
        for block in self._blocks:
            known: dict[str, tuple[str, ir.Scope]] = {}
            for use in block.uses:
                found = known.get(use.name)
                if found is None:
                    found = known[use.name] = self._use(block, use.name)
                use.name, use.scope = found
            for name, declared in block.declared.items():
                if declared == "nonlocal":  # it needs the variable even if nothing uses it
                    self._use(block, name)
        self.functions.sort(key=lambda function: function.start)
        self.classes.sort(key=lambda cls: cls.start)

    def is_enclosed(self, block: Block, name: str) -> bool:
        """Whether a function around `block` has the variable, as `nonlocal` requires."""
        return self._home(block, name) is not self.module

    def _home(self, block: Block, name: str) -> Block:
        """The block that owns `name`."""
        sees_class = True
        while block.parent is not None:
            if sees_class or block.kind != "class":
                declared = block.declared.get(name)
                if declared == "global":
                    break
                if declared is None and name in block.bound:
                    return block
            elif name == "__class__":
                return self._implicit
            sees_class = sees_class and block.kind in ("types", "lazy")
            block = block.parent
        return self.module

    def _use(self, block: Block, name: str) -> tuple[str, ir.Scope]:
        home = self._home(block, name)
        if home.kind == "module":
            return name, ir.Scope.GLOBAL
        if home.kind == "class":
            return name, ir.Scope.CLASS
        if home.kind in ("types", "lazy"):
            return name, ir.Scope.TYPE
        name += home.suffix
        owner = home.function
        if block.function is owner:
            if block is not home and _is_deferred(block, home):
                _add(owner.cells, name)
            return name, ir.Scope.LOCAL
        _add(owner.cells, name)
        function: ir.Function | None = block.function
        while function is not None and function is not owner:
            function.free[name] = owner
            function = function.parent
        return name, ir.Scope.FREE

    def _store(self, block: Block, name: str, binder: ir.Node) -> None:
        home = self._home(block, name)
        if home.kind in ("types", "lazy"):
            return
        if home.kind == "class" and home.cls is not None:
            home.cls.bindings.setdefault(name, []).append(binder)
            return
        name += home.suffix
        is_here = home.function is block.function
        if is_here:
            home.function.bindings.setdefault(name, []).append(binder)
        if home.kind == "module":
            if not is_here or name in block.declared:
                _add(block.function.rebound_globals, name)
        elif not is_here:
            # `:=` in a generator expression may be all that makes the name a local.
            home.function.bindings.setdefault(name, [])
            _add(home.function.rebound_cells, name)


def _is_deferred(block: Block | None, home: Block) -> bool:
    """Whether a lazily evaluated type lies in between: like a closure, it may read at any later time."""
    while block is not None and block is not home:
        if block.kind == "lazy":
            return True
        block = block.parent
    return False


def _add(names: list[str], name: str) -> None:
    if name not in names:
        names.append(name)
