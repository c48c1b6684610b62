"""Describes what the installed sinterkit offers, as a flat table in which an addition is a new key.

Run as a script, it prints the table as JSON.
"""

import argparse
import contextlib
import dataclasses
import enum
import inspect
import io
import json
import tempfile
import typing
from pathlib import Path
from unittest import mock

import sinter
import stim

import sinterkit
from sinterkit import circuits
from sinterkit.cli import main

RELEASED = Path(__file__).parent / "released"
# Members of public classes that only the package itself uses.
INTERNAL = {
    *("build_solver", "build_solver_for_layout", "build_solvers", "compile", "compiled_class"),
    *(
        "decode_packed",
        "decode_with",
        "predict_packed",
        "predict_with_gaps",
        "route_for_dem",
        "model",
        "reduction",
    ),
    *("column_of_error", "likeliest_error", "listed"),
}
# Users get these from calls, and do not construct them.
RETURNED = ("Compiled", "Report", "DecodingProblem", "Stream")


def snapshot():
    return dict(sorted([*_names(), *_results(), *_decoder_names(), *_commands(), *_circuits()]))


def _names():
    for module in (sinterkit, circuits):
        for name in module.__all__:
            label, member = f"{module.__name__}.{name}", getattr(module, name)
            yield label, "class" if inspect.isclass(member) else "function"
            if isinstance(member, enum.EnumType):
                yield from ((f"{label}.{each.name}", each.value) for each in member)
                continue
            if inspect.isclass(member):
                yield from _members(label, member)
            if not any(word in name for word in RETURNED) and name != "SinterkitError":
                yield from _parameters(label, member)


def _results():
    dem = stim.DetectorErrorModel("error(0.1) D0 L0")
    for name in ("cascade", "frontier", "tesseract"):
        compiled = sinterkit.decoder(name).compile_decoder_for_dem(dem=dem)
        yield from _members(f"compiled {name}", type(compiled))
        if hasattr(compiled, "diagnose"):
            yield from _members(f"report of {name}", type(compiled.diagnose([[1]])))


def _members(label, cls):
    if issubclass(cls, Exception):
        return
    inherited = set(dir(list)) if issubclass(cls, list) else set()
    for name in sorted(
        {*dir(cls), *getattr(cls, "__dataclass_fields__", ())} - INTERNAL - inherited
    ):
        if not name.startswith("_"):
            member = getattr(cls, name, None)
            is_method = inspect.isroutine(member) and callable(member)
            yield f"{label}.{name}", "method" if is_method else "attribute"
            if is_method:
                yield from _parameters(f"{label}.{name}", getattr(cls, name))


def _parameters(label, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{label} requires", [each.name for each in parameters if each.default is each.empty]
    for place, each in enumerate(parameters):
        kind = "keyword" if each.kind is each.KEYWORD_ONLY else f"{each.kind.description} {place}"
        default = "" if each.default is each.empty else f" = {each.default!r}"
        yield f"{label}({each.name})", kind + default


def _decoder_names():
    for name in sinterkit.sinter_gap_samplers():
        yield f"sampler {name}", "offered"
    for name, decoder in sinterkit.sinter_decoders().items():
        yield f"decoder {name}", type(decoder).__name__
        kinds = typing.get_type_hints(type(decoder))
        for field in dataclasses.fields(decoder):
            yield f"decoder {name}:{field.name}", repr(getattr(decoder, field.name))
            for choice in typing.get_args(kinds[field.name]):
                yield f"choice {type(decoder).__name__}.{field.name}={choice}", "offered"


def _commands():
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse_args:
        main([])
    yield from _flags("command sinterkit", parse_args.call_args.args[0])


def _flags(label, parser):
    required = [each for each in parser._actions if each.required]
    yield f"{label} requires", [(each.option_strings or [each.metavar])[0] for each in required]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from _flags(f"{label} {name}", command)
            continue
        for flag in action.option_strings or [action.metavar]:
            yield f"{label} {flag}", f"nargs {action.nargs}, default {action.default!r}"
            yield from ((f"{label} {flag} {choice}", "offered") for choice in action.choices or ())


def _circuits():
    """sinter's ids, with an empty error model so that they do not follow Stim's last digits."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        assert main(["circuits", str(RELEASED / "circuits.toml"), "--out", folder]) == 0
        circuit_of = {path.name: stim.Circuit.from_file(path) for path in Path(folder).iterdir()}
    for name, circuit in circuit_of.items():
        task = sinter.Task(
            circuit=circuit,
            detector_error_model=stim.DetectorErrorModel(),
            decoder="cascade",
            json_metadata=sinter.comma_separated_key_values(name),
            skip_validation=True,
        )
        yield f"circuit {name}", task.strong_id()


if __name__ == "__main__":
    print(json.dumps(snapshot(), indent=0))
