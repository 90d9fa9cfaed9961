"""The `clutchtwin` command. Each subcommand imports what it needs when it runs, so that help is quick."""

from __future__ import annotations

import sys

import typer

from clutchtwin import __version__
from clutchtwin.cli import catalogue, examples, fit, heat, optimize, reports, runs, schema, size, sweep
from clutchtwin.cli.console import say, shown_log
from clutchtwin.errors import ClutchtwinError, InputError

app = typer.Typer(
    name="clutchtwin",
    no_args_is_help=True,
    epilog="To begin, run `clutchtwin new line`, and then `clutchtwin simulate line.toml`.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    catalogue.parts,
    catalogue.show,
    catalogue.supplies,
    examples.examples,
    examples.new,
    runs.simulate,
    runs.export,
    heat.heat,
    heat.duty,
    size.size,
    optimize.optimize,
    fit.fit,
    sweep.sweep,
    reports.validate,
    reports.demo,
    schema.schema,
):
    # Left to itself, the list of commands cuts each sentence short.
    app.command(short_help=command.__doc__)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"clutchtwin {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """A physics-based digital twin of industrial clutches and brakes."""


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 on success, 2 for bad input and 1 for a failed run."""
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe cannot carry every unit's sign.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        with shown_log():
            app(arguments, prog_name="clutchtwin")
    except ClutchtwinError as error:
        say("\n".join(f"error: {line}" for line in str(error).splitlines()))
        sys.exit(2 if isinstance(error, InputError) else 1)
