from pathlib import Path

import pytest

from effectlint.frontend.decode import decode
from effectlint.frontend.errors import SourceError

BOM = b"\xef\xbb\xbf"


@pytest.mark.parametrize(
    ("data", "encoding", "text"),
    [
        (b"", "utf-8", ""),
        (BOM + b"a\r\nb\rc\n", "utf-8-sig", "a\nb\nc\n"),
        (b"# coding: latin-1\n'\xe9'", "iso8859-1", "# coding: latin-1\n'é'"),
        (b"#!py\r# coding=cp1251\r'\xe4'", "cp1251", "#!py\n# coding=cp1251\n'д'"),
        (BOM + b"# coding: UTF_8-unix", "utf-8-sig", "# coding: UTF_8-unix"),
        (b"a\n# coding: nonsense", "utf-8", "a\n# coding: nonsense"),
        (b"\n\n# coding: nonsense", "utf-8", "\n\n# coding: nonsense"),
        ("'\x0c\x85\u2028'".encode(), "utf-8", "'\x0c\x85\u2028'"),
    ],
)
def test_decodes_as_cpython_does(data, encoding, text):
    source = decode(Path("m.py"), data)
    assert (source.data, source.encoding, source.text) == (data, encoding, text)


@pytest.mark.parametrize(
    ("data", "cause", "line"),
    [
        (b"a = 1\nb = '\xe9'", "byte 0xe9 in the encoding utf-8", 2),
        (b"# coding: ascii\n\n'\xe9'", "byte 0xe9 in the encoding ascii", 3),
        (b"#!py\n# coding: klingon", "unknown encoding: klingon", 2),
        (b"# coding: rot13", "not a text encoding", 1),
        (b"# coding: utf-16\n", "utf-16", 1),
        (b"# coding: undefined\n", "undefined", 1),
        (b"# coding: unicode_escape\n'\\ud800'", "unicode_escape", 1),
        (BOM + b"# coding: latin-1", "BOM", 1),
        (b"a = 1\n\0", "NUL", 2),
        *[("a = 1\n".encode(name), "UTF-16", 1) for name in ("utf-16", "utf-16-le", "utf-16-be")],
        *[("a = 1\n".encode(name), "UTF-32", 1) for name in ("utf-32", "utf-32-le", "utf-32-be")],
    ],
)
def test_names_the_cause(data, cause, line):
    with pytest.raises(SourceError, match=cause) as caught:
        decode(Path("m.py"), data)
    assert (caught.value.line, caught.value.skipped) == (line, False)
