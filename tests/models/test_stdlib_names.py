"""Every name in the standard library's models exists in the running interpreter."""

import os
import sys
import tempfile

import pytest

from tests.models.stdlib_entries import MISSING, PACKAGES, evaluate, records, runtime

SINCE = {
    (3, 12): """builtins.int.is_integer fractions.Fraction.is_integer inspect.markcoroutinefunction
        itertools.batched logging.getHandlerByName math.sumprod os.DirEntry.is_junction os.path.splitroot
        os.path.isjunction pathlib.PurePath.with_segments pathlib.Path.is_junction pathlib.Path.walk
        random.binomialvariate random.Random.binomialvariate random.SystemRandom.binomialvariate
        typing.override""",
    (3, 13): """base64.z85encode base64.z85decode builtins.PythonFinalizationError copy.replace glob.translate
        math.fma mimetypes.guess_file_type os.process_cpu_count pathlib.PurePath.full_match
        pathlib.Path.from_uri warnings.deprecated warnings.deprecated.__call__""",
}
NOT_ON_LINUX = "ctypes.WINFUNCTYPE ctypes.WinDLL os.lchmod os.startfile sys.getwindowsversion"
# Protocols that a class follows without a method of that name, and methods that every subclass adds.
IMPLIED = """argparse.Namespace.__getattr__ xml.etree.ElementTree.Element.__iter__ typing.IO.__iter__
    typing.IO.__next__ io.IOBase.read io.IOBase.write tempfile._TemporaryFileWrapper.__next__"""
# Classes that bind members when an instance is made.
INSTANCES = {
    "asyncio.Condition": "asyncio.Condition()",
    "collections.ChainMap": "collections.ChainMap()",
    "configparser.SectionProxy": "configparser.ConfigParser()['DEFAULT']",
    "threading.Condition": "threading.Condition()",
}
EXPECTED_MISSING = {
    *(name for version, names in SINCE.items() if sys.version_info < version for name in names.split()),
    *NOT_ON_LINUX.split(),
    *IMPLIED.split(),
}

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the lists of names are Linux's")


@pytest.fixture(scope="module")
def instances(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    with tempfile.NamedTemporaryFile(dir=folder) as file, os.scandir(folder) as scan:
        made = {table: evaluate(source) for table, source in INSTANCES.items()}
        yield made | {"tempfile._TemporaryFileWrapper": file, "os._ScandirIterator": scan}


@pytest.mark.parametrize("package", PACKAGES)
def test_each_modelled_name_exists(package, instances):
    missing = set()
    for record in records(package):
        holder = instances[record.table] if record.table in instances else runtime(record.table)
        if holder is MISSING or not hasattr(holder, record.name):
            missing.add(f"{record.table}.{record.name}")
    assert missing - EXPECTED_MISSING == set()


@pytest.mark.parametrize("package", PACKAGES)
def test_each_raised_class_is_an_exception(package):
    entries = [record.entry() for record in records(package)]
    behaviours = [each.behaviour for entry in entries for each in (entry, *entry.variants)]
    classes = {name: runtime(name) for behaviour in behaviours for name in behaviour.raises}
    assert [
        name for name, cls in classes.items() if cls is MISSING or not issubclass(cls, BaseException)
    ] == []
