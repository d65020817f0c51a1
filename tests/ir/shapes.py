"""Looks at a module's IR through its fields alone."""

from dataclasses import fields

from effectlint.ir import nodes as ir

FIELDS = {
    kind: [field.name for field in fields(kind) if field.init]
    for kind in vars(ir).values()
    if isinstance(kind, type) and issubclass(kind, ir.Node | ir.Module)
}


def survey(module):
    """Each node, with its fields as plain values in which a node is its number."""
    nodes, numbers = [module], {module: 0}

    def plain(value):
        kind = type(value)
        if kind in FIELDS:
            if value not in numbers:
                numbers[value] = len(nodes)
                nodes.append(value)
            return numbers[value]
        if kind is list:
            return [plain(item) for item in value]
        if kind is dict:
            return "dict", [(key, plain(item)) for key, item in value.items()]
        return kind, repr(value) if kind in (float, complex) else value

    return {node: [plain(getattr(node, name)) for name in FIELDS[type(node)]] for node in nodes}


def every_node(module):
    return list(survey(module))[1:]


def shape(module):
    """Equal for two modules that have the same nodes, linked in the same way."""
    return [(type(node), values) for node, values in survey(module).items()]
