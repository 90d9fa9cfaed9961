"""Commands that work on a scenario."""

from __future__ import annotations

import os
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from clutchtwin.cli.console import progress_bar, say
from clutchtwin.errors import InputError, SimulationError

if TYPE_CHECKING:
    from clutchtwin.result import Result

Scenario = Annotated[Path, Argument(help="A scenario file in TOML.", show_default=False)]
Changes = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help='Override a key, as in --set "load.inertia=0.03 kg*m^2".'),
]


def new(name: Annotated[Path, Argument(help="The file to write; .toml is added if missing.")]) -> None:
    """Write a commented example scenario to start from."""
    path = name if name.suffix.lower() == ".toml" else Path(f"{name}.toml")
    if os.path.lexists(path):
        raise InputError(f"{path} exists already. Choose another name.")
    write_example(path)
    scenario, plot = (f'"{each}"' if " " in str(each) else each for each in (path, path.with_suffix(".png")))
    say(f"Wrote {path}. Run it with: clutchtwin simulate {scenario} --plot {plot}")


def simulate(
    scenario: Scenario,
    output: Annotated[Path | None, Option("--output", "-o", help="Write the results as CSV, in SI.")] = None,
    plot: Annotated[Path | None, Option(help="Write a plot: .png, .svg or .pdf.")] = None,
    changes: Changes = None,
    solver: Annotated[str, Option(help="native (compiled) or reference (SUNDIALS).")] = "native",
) -> None:
    """Run a scenario and summarise it."""
    from clutchtwin.api import load
    from clutchtwin.files import spare_inputs

    refuse_overwriting(scenario, output, plot)
    if plot:
        from clutchtwin.plotting import picture_format

        picture_format(plot)
    rig = load(scenario, _overrides(changes))
    for path in filter(None, (output, plot)):
        spare_inputs(path, rig._inputs)
    try:
        with progress_bar("Simulating") as progress:
            result = rig.simulate(solver=solver, progress=progress)
    except SimulationError as error:
        if error.result is not None and output and len(error.result.frame):
            # An earlier, whole result is worth more than a part of this one.
            partial = output.with_name(f"{output.stem}.partial{output.suffix}")
            error.result.to_csv(partial)
            say(f"Wrote the results so far to {partial}.")
        raise
    save_result(result, output, plot)


def export(
    scenario: Scenario,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The FMU; by default NAME.fmu here.")
    ] = None,
    fmi: Annotated[int, Option(help="FMI version: 2 or 3.")] = 2,
    platform: Annotated[
        str | None,
        Option(help="linux64, linux-arm64, win64, macos64, macos-arm64 or all; by default this one."),
    ] = None,
    changes: Changes = None,
) -> None:
    """Export a scenario as an FMU with Model Exchange and Co-Simulation."""
    from clutchtwin.api import load

    output = output or Path(f"{scenario.stem}.fmu")
    refuse_overwriting(scenario, output)
    if not scenario.suffix and not os.path.lexists(scenario) and _is_part(scenario.as_posix()):
        raise InputError(f"{scenario} is a part. Put it in a scenario, which `clutchtwin new` starts.")
    load(scenario, _overrides(changes)).export(output, fmi, platform=platform)
    say(f"Wrote {output}.")


def write_example(path: Path) -> None:
    from clutchtwin.files import output_file

    with output_file(path) as stream:
        stream.write((Path(__file__).parent / "conveyor.toml").read_bytes())


def save_result(result: Result, output: Path | None, plot: Path | None) -> None:
    print(result.summary(), flush=True)
    for warning in result.warnings:
        say(f"warning: {warning}")
    if output:
        result.to_csv(output)
        say(f"Wrote {output}.")
    if plot:
        result.plot(plot)
        say(f"Wrote {plot}.")


def refuse_overwriting(source: Path, *outputs: Path | None) -> None:
    """Checked before a run, which may be long."""
    from clutchtwin.files import same_file, spare_inputs

    paths = list(filter(None, outputs))
    for index, path in enumerate(paths):
        spare_inputs(path, [source])
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
            raise InputError(f"{path} is a folder. Name a file.")
        if any(same_file(path, other) for other in paths[:index]):
            raise InputError(f"{path} is named twice, so one file would overwrite the other.")


def _is_part(name: str) -> bool:
    from clutchtwin.catalogue.tables import find_part

    try:
        find_part(name)
    except InputError:
        return False
    return True


def _overrides(changes: list[str] | None) -> dict[str, object]:
    """A value is read as TOML if it can be, so that signals work, and is otherwise text."""
    overrides: dict[str, object] = {}
    for change in changes or ():
        key, equals, text = (part.strip() for part in change.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {change}: expected KEY=VALUE, as in --set load.inertia=0.03.")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError) as error:
            if text.startswith(("{", "[")):
                raise InputError(f"--set {key}: the value is not valid TOML: {error}.") from None
            overrides[key] = text
    return overrides
