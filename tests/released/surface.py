"""Everything that a program may rely on, as one line for each fact.

Pin a release with `python -m tests.released.surface > tests/released/COMMIT.txt`.
"""

import inspect
import json
import tempfile
from pathlib import Path

import typer
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.cli.commands import app

TABLE = "hours,plant,failed\n3,A,1\n8,A,1\n20,A,0\n14,B,1\n31,B,1\n55,B,1\n"


def of_callable(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception's constructor
        return
    public = [p for p in parameters if not p.name.startswith("_") and p.name != "self"]
    for place, p in enumerate(public):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            continue
        default = "" if p.default is p.empty else f" by default {p.default!r}"
        yield f"{name} takes {p.name}{default}"
        if p.kind != p.KEYWORD_ONLY:
            yield f"{name} takes {p.name} in place {place}"
    needed = [p.name for p in public if p.default is p.empty and not p.kind.name.startswith("VAR")]
    yield f"{name} needs only ({', '.join(needed)})"


def of_class(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("bfmodels")]
    members = {n for base in ours for n in [*vars(base), *inspect.get_annotations(base)]}
    for member in sorted(n for n in members if not n.startswith("_") and n != "rv_op"):
        yield f"{name}.{member}"
        if inspect.isfunction(value := getattr(kind, member, None)) or inspect.ismethod(value):
            yield from of_callable(f"{name}.{member}", value)
    for base in (ValueError, UserWarning):
        if issubclass(kind, base):
            yield f"{name} is a {base.__name__}"


def of_module(prefix, module):
    for member in module.__all__:
        name, value = f"{prefix}.{member}", getattr(module, member)
        yield name
        if inspect.ismodule(value):
            yield from of_module(name, value)
        # Only the verbs can make a Comparison, and a distribution's constructor is PyMC's.
        elif callable(value) and value is not bf.Comparison and not hasattr(value, "rv_op"):
            yield from of_callable(name, value)
        if inspect.isclass(value):
            yield from of_class(name, value)


def of_command_line():
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        line = f"bfmodels {name}".strip()
        yield f"{line} needs only ({', '.join(p.name for p in command.params if p.required)})"
        for p in command.params:
            form = "alone" if getattr(p, "is_flag", False) else "repeated" if p.multiple else "once"
            yield from (f"{line} takes {flag} {form}" for flag in p.opts)


def keys_of(prefix, value):
    for key, entry in value.items() if isinstance(value, dict) else ():
        yield f"{prefix}/{key}"
        yield from keys_of(f"{prefix}/{key}", entry)


def of_json():
    with tempfile.TemporaryDirectory() as folder:
        (table := Path(folder) / "life.csv").write_text(TABLE)
        runs = {
            "list": ["example"],
            "table": ["exponential", str(table), "--group", "plant", "--prior", "rate=Gamma(2, 9)"],
            **{
                name: ["example", name, "--method", "exact"]
                for name in ("floods", "aircraft", "guinea-pigs", "cracks", "remissions")
            },
            "regression": [
                *("regression", str(table), "--term", "plant", "--at", "plant=A"),
                *("--law", "weibull", "--method", "exact"),
            ],
        }
        for name, arguments in runs.items():
            printed = CliRunner().invoke(app, [*arguments, "--json"]).stdout
            yield from keys_of(f"json {name}: ", json.loads(printed))


def of_dataset(prefix, data):
    yield from (f"{prefix} has {n} over {v.dims}" for n, v in data.variables.items())
    yield from (f"{prefix} has the attribute {name}" for name in data.attrs)


def of_results():
    priors = {"rate": ["Gamma(2, 100)"]}
    yield from of_dataset("sweep", bf.sweep(bf.example("planes"), priors=priors, method="exact"))
    for name in ("floods", "planes", "aircraft", "guinea-pigs"):
        result = bf.compare(bf.example(name), draws=4096, rng=1)
        yield from of_dataset(f"{name} dataset", result.to_dataset())
        evidence = result.evidence[bf.example(name).hypotheses[-1]]
        yield from (f"diagnostics has {key}" for key in evidence.diagnostics)
        yield from (f"a run has {key}" for key in evidence.diagnostics["runs"][0])
        for group, node in evidence.to_datatree("log_likelihood", draws=8).children.items():
            yield from of_dataset(f"{name} {group}", node.to_dataset())


def surface():
    return sorted({*of_module("bf", bf), *of_command_line(), *of_json(), *of_results()})


if __name__ == "__main__":
    print("\n".join(surface()))
