import os
from itertools import count

from tests.projects import CART, FOUND, NAMES, PRINTING_TAX, PURE_TAX

_CLOCK = count(2_000_000_000, 10)


def after(mypy, files):
    """The daemon's errors after an edit. It tells that a file changed by its time, in whole seconds."""
    mypy.write(files)
    for name in files:
        os.utime(mypy.root / name, (moment := next(_CLOCK), moment))
    return mypy.daemon("run", "--timeout", "120", "--", "shop")


def test_the_daemon_follows_edits(mypy):
    assert after(mypy, {"shop/tax.py": PRINTING_TAX, "shop/names.py": ""}).errors == []
    # The caller has not changed, nor has any type, and it had no errors.
    done = after(mypy, {"shop/tax.py": PURE_TAX})
    assert done.errors == FOUND[:1] and done.output.count("note: shop/tax.py:") == 1
    assert after(mypy, {}).errors == FOUND[:1]
    assert after(mypy, {"shop/names.py": NAMES}).errors == FOUND
    assert after(mypy, {"shop/tax.py": PRINTING_TAX}).errors == FOUND[1:]
    assert after(mypy, {"shop/tax.py": PURE_TAX, "shop/new.py": "", "shop/__init__.py": "\n"}).errors == FOUND

    assert ("shop/tax.py", 1, "syntax") in after(mypy, {"shop/tax.py": "def gross(:\n"}).errors
    assert after(mypy, {"shop/tax.py": PURE_TAX}).errors == FOUND
    (mypy.root / "shop/names.py").unlink()
    assert after(mypy, {}).errors == FOUND[:1]

    ignoring = CART.replace("gross(net)\n", "gross(net)  # type: ignore[dead-computation]\n")
    assert after(mypy, {"shop/cart.py": ignoring, "shop/tax.py": PRINTING_TAX}).errors == []
    assert after(mypy, {"shop/tax.py": PURE_TAX}).errors == []

    asking = "from shop.tax import gross\nreveal_effects(gross)\n"
    assert "`shop.tax.gross` is pure" in after(mypy, {"shop/ask.py": asking}).output
    done = after(mypy, {"shop/tax.py": PRINTING_TAX})
    assert "`shop.tax.gross` is impure" in done.output and done.errors == []

    mypy.settings("selct = []")
    assert "did you mean `select`?" in after(mypy, {"shop/new.py": "x = 1\n"}).output
    mypy.settings()
    assert after(mypy, {"shop/new.py": NAMES}).errors == [("shop/new.py", 2, "discarded-result")]
