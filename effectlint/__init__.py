"""A static effect analyser for Python. Importing this package loads only the contract decorators."""

from effectlint.contracts import effects, pure

__all__ = ["effects", "pure"]
__version__ = "0.1.0"
