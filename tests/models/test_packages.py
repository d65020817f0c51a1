"""Checks the third-party models against whichever of the packages are installed. Nothing here does I/O."""

import ast
import inspect
import itertools
import pkgutil
import re
import warnings

import pytest

from effectlint.models.catalogue import bundled_file
from effectlint.models.library import Library
from effectlint.models.loader import CLASS_KEY

PACKAGES = (
    *("requests", "httpx", "numpy", "pandas", "sqlalchemy", "django", "boto3", "botocore"),
    *("pydantic", "attr", "attrs", "pytest", "_pytest"),
)
LIBRARY = Library()
# Members that only an instance, a subclass or a stand-in has.
ON_INSTANCES = re.compile(
    r"""requests\.Response\.(status_code|url|reason|encoding|elapsed) | httpx\.Response\.status_code
    | .*\.__(get|set)__ | django\.db\.models\.Model\.objects | .*\.CursorWrapper\.(fetch.*|close)
    | numpy\.generic\.__(i[a-z]+|r?matmul|float|round|getitem)__ | pytest\.MarkGenerator\..*
    | botocore\.client\.BaseClient\..* | boto3\.resources\.base\.ServiceResource\..*""",
    re.VERBOSE,
)
# These take it through `*args`, or under several names.
RENAMED = {"pytest.raises", "pytest.warns", "django.db.transaction.atomic", "pandas.Timestamp"}


def records(package):
    pytest.importorskip(package)
    if package == "sqlalchemy":
        pytest.importorskip("greenlet")
    if package == "django":
        from django.conf import settings

        if not settings.configured:
            settings.configure()
    return list(bundled_file(package).records())


def real(table, name):
    twins = ("pandas.DataFrame", "pandas.Series")
    owners = map(pkgutil.resolve_name, (table, *twins) if table in twins else (table,))
    return next((getattr(owner, name) for owner in owners if hasattr(owner, name)), inspect.Parameter.empty)


def functions(package):
    for record in records(package):
        if record.name != CLASS_KEY and not record.origin and not record.entry().attribute:
            found = real(record.table, record.name)
            if found is not inspect.Parameter.empty:
                yield record.entry(), found


def parameters(function):
    try:
        found = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}
    return {name: each for name, each in found.items() if name != "self"}


@pytest.mark.parametrize("package", PACKAGES)
def test_names_exist(package):
    faults = []
    for record in records(package):
        dotted = f"{record.table}.{record.name}"
        if record.name == CLASS_KEY:
            bases = map(pkgutil.resolve_name, record.class_model().bases)
            right = all(issubclass(pkgutil.resolve_name(record.table), base) for base in bases)
        elif record.origin:
            right = real(record.table, record.name) == real(record.origin, record.name)
        else:
            right = (
                ON_INSTANCES.fullmatch(dotted)
                or real(record.table, record.name) is not inspect.Parameter.empty
            )
        faults += [] if right else [dotted]
    assert faults == []


@pytest.mark.parametrize("package", PACKAGES)
def test_exceptions_have_all_their_modelled_bases(package):
    classes = {
        record.table: pkgutil.resolve_name(record.table)
        for record in records(package)
        if record.name == CLASS_KEY
    }
    for (name, cls), (base_name, base) in itertools.product(classes.items(), repeat=2):
        assert issubclass(cls, base) == (base_name in LIBRARY.cls(name).mro), (name, base_name)


@pytest.mark.parametrize("package", PACKAGES)
def test_signatures_agree(package):
    faults = []
    for entry, function in functions(package):
        declared = parameters(function)
        positional = [name for name, each in declared.items() if each.kind <= each.POSITIONAL_OR_KEYWORD]
        tested = {variant.argument for variant in entry.variants}
        for index, name in enumerate(positional):
            if name in tested and entry.params[index : index + 1] != (name,):
                faults.append(f"{entry.name}: {name} is at {index}")
        for modelled, name in zip(entry.params, positional, strict=False):
            if (
                modelled != name
                and declared[name].kind != declared[name].POSITIONAL_ONLY
                and entry.name not in RENAMED
            ):
                faults.append(f"{entry.name}: {modelled} is called {name}")
        if not entry.name.startswith("numpy.generic"):
            faults += [
                f"{entry.name}: {name}"
                for name in {"out", "inplace", "overwrite_input"} & declared.keys() - tested
            ]
        if inspect.iscoroutinefunction(function) and not entry.awaited and "Manager" not in entry.name:
            faults.append(f"{entry.name} is awaited")
        if not callable(function):
            faults.append(f"{entry.name} is an attribute")
    assert faults == []


def mentioned(expressions):
    nodes = (node for expression in expressions if expression for node in ast.walk(expression))
    return {node.id for node in nodes if isinstance(node, ast.Name)}


def trials(package):
    """Functions that make fresh arguments."""
    import numpy

    def matrix():
        return numpy.array([[4.0, 1.0], [1.0, 3.0]])

    def vector():
        return numpy.array([1, 0])

    if package == "numpy":
        firsts, others = (
            (matrix, vector),
            (matrix, vector, lambda: 1, lambda: 0, lambda: (2, 2), lambda: "f8"),
        )
    else:
        import pandas

        def frame():
            return pandas.DataFrame({"a": [2.0, None], "b": [1.0, 0.0]})

        firsts = (frame, lambda: frame()["a"].copy())
        others = (*firsts, lambda: "a", lambda: 0, lambda: abs, lambda: [1, 0])
    for first in firsts:
        yield (first,)
        yield from ((first, second) for second in others)
        yield from ((first, second, third) for second in others[2:4] for third in others[2:4])


@pytest.mark.parametrize("package", ["numpy", "pandas"])
def test_calls_mutate_alias_and_raise_only_as_modelled(package):
    numpy = pytest.importorskip("numpy")
    faults, succeeded = set(), set()
    for entry, function in functions(package):
        behaviour, cases = entry.behaviour, [variant.behaviour for variant in entry.variants]
        if any(each.effects for each in (behaviour, *cases)) or "shared" in mentioned(behaviour.does):
            continue
        owner = pkgutil.resolve_name(entry.name.rpartition(".")[0])
        allowed = tuple(map(pkgutil.resolve_name, behaviour.raises))
        for makers in trials(package):
            arguments = [make() for make in makers]
            if inspect.isclass(owner) and not isinstance(arguments[0], owner):
                continue
            passed = entry.params[: len(arguments) - inspect.isclass(owner)]
            holding = [behaviour, *(each.behaviour for each in entry.variants if each.argument in passed)]
            try:
                with warnings.catch_warnings(action="ignore"):
                    result = function(*arguments)
            except Exception as error:
                # The last two are for arguments of the wrong type.
                if not isinstance(error, (*allowed, TypeError, AttributeError)):
                    faults.add(f"{entry.name} raises {type(error).__name__}")
                continue
            succeeded.add(entry.name)
            writes = {"write", "resize"} & mentioned(action for each in holding for action in each.does)
            if not writes and any(
                repr(now) != repr(make()) for now, make in zip(arguments, makers, strict=True)
            ):
                faults.add(f"{entry.name} mutates")
            results = result if isinstance(result, list | tuple) else [result]
            shares = any(
                one is other or (package == "numpy" and numpy.may_share_memory(one, other))
                for one in results
                for other in arguments
                if hasattr(one, "shape") and hasattr(other, "shape")
            )
            returns = [each.returns for each in holding if each.returns]
            if shares and returns and not {"self", "_0", "args", "arg"} & mentioned(returns):
                faults.add(f"{entry.name} aliases")
    assert sorted(faults) == []
    assert len(succeeded) > 200


def test_client_operations_exist():
    operations = {record.name for record in records("botocore") if record.table.endswith("BaseClient")}
    import botocore.session

    session = botocore.session.get_session()
    services = """s3 dynamodb sqs sns ses lambda events kinesis
        sts secretsmanager ssm kms ec2 cloudwatch stepfunctions"""
    for service in services.split():
        operations -= set(map(botocore.xform_name, session.get_service_model(service).operation_names))
    transfers = {"upload_file", "download_file", "upload_fileobj", "download_fileobj"}
    assert operations == {
        *transfers,
        "generate_presigned_url",
        "generate_presigned_post",
        "get_paginator",
        "close",
    }
