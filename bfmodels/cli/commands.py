"""The subcommands. The library loads only when one runs, so that `--help` starts at once."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

import bfmodels as bf
from bfmodels import cli
from bfmodels.catalogue.commands import COMMANDS
from bfmodels.catalogue.flags import Hypothesis
from bfmodels.catalogue.job import Job
from bfmodels.cli.options import Analysis, Planning, with_shared_flags

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"bfmodels {bf.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Bayes factors for lifetime data: exactly, by SMC and by bridge sampling, side by side.

    Start with `bfmodels example floods`. The exit status is 0 if all is well, 1 if the methods
    disagree or an estimate is unreliable, and 2 for bad input.
    """


@app.command()
@with_shared_flags
def example(
    *,
    name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None,
    hypothesis: Hypothesis = None,
    asked: Analysis,
) -> None:
    """List the papers' examples, or run one.

    \b
    Example:
      bfmodels example planes --kind arithmetic --seed 1
    """
    if name is not None:
        return cli.run_example(name, hypothesis or None, asked)
    return cli.list_examples(asked.json)


@app.command()
@with_shared_flags
def plan(*, asked: Planning) -> None:
    """How many units does a test need, for a good chance of strong evidence?

    \b
    Example:
      bfmodels plan cox --truth 'old=expon(scale=100)' --truth 'new=expon(scale=200)' \\
        --duration 300 --units 20 --units 40 --units 80 --each-failure
    """
    cli.run_plan(asked)


def _add(name: str, command: Callable[..., Job]) -> None:
    """Add a family's subcommand, with the flags of the analysis in the place of its `priors`."""

    @functools.wraps(command, assigned=("__doc__",))
    def run(*, priors: Analysis, **given: Any) -> None:
        file = given["source"].file if "source" in given else None
        cli.analyse(lambda read: command(priors=read, **given), priors, file)

    parameters = inspect.signature(command).parameters.values()
    own = [p.replace(annotation=Analysis) if p.name == "priors" else p for p in parameters]
    run.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    app.command(name)(with_shared_flags(run))


for _name, _command in COMMANDS.items():
    _add(_name, _command)
