"""Commands that look into the catalogues."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from clutchtwin.cli.console import print_json, print_table, say
from clutchtwin.cli.options import Json, PartName, option, quantity
from clutchtwin.errors import nearest

if TYPE_CHECKING:
    from clutchtwin.catalogue.part import Part, Sheet


def parts(
    query: Annotated[
        list[str] | None, Argument(help="Words that the id or description must contain.")
    ] = None,
    kind: Annotated[str | None, Option(help="friction, tooth, powder or hysteresis.")] = None,
    maker: Annotated[str | None, Option(help="miki, mitsubishi, warner or hanshin.")] = None,
    role: Annotated[str | None, Option(help="clutch or brake.")] = None,
    engaged_by: Annotated[str | None, Option(help="power or spring.")] = None,
    actuation: Annotated[
        str | None, Option(help="magnetic, pneumatic, hydraulic, centrifugal or none.")
    ] = None,
    min_torque: Annotated[str | None, Option(help='Such as "20 N*m".')] = None,
    max_torque: Annotated[str | None, Option(help='Such as "100 N*m".')] = None,
    json: Json = False,
) -> None:
    """List the catalogue parts."""
    from clutchtwin.catalogue.part import ACTUATIONS, KINDS, MAKERS
    from clutchtwin.catalogue.tables import all_parts
    from clutchtwin.spec import OneOf
    from clutchtwin.units import display

    choices = {
        "kind": (kind, KINDS),
        "maker": (maker, tuple(MAKERS)),
        "role": (role, ("clutch", "brake")),
        "engaged_by": (engaged_by, ("power", "spring")),
        "actuation": (actuation, ACTUATIONS),
    }
    wanted = {key: option(key, value, OneOf(words).read) for key, (value, words) in choices.items() if value}
    least, most = quantity("min_torque", min_torque, "N*m"), quantity("max_torque", max_torque, "N*m")
    words = " ".join(query or ()).lower().split()
    found = [
        (part, entry)
        for part in all_parts().values()
        if (entry := _entry(part.sheet())).items() >= wanted.items()
        and (least is None or part.torque >= least)
        and (most is None or part.torque <= most)
        and all(word in _searchable(part) for word in words)
    ]
    if json:
        print_json([entry for _, entry in found])
        return
    if found:
        rows = [
            (part.id, display(part.torque, "N*m"), ", ".join(part.windings), part.series.title)
            for part, _ in found
        ]
        print_table([("Part", "Torque", "Windings", "Description"), *rows])
    known = {word for part in all_parts().values() for word in re.split(r"[\s/,]+", _searchable(part))}
    meant = [nearest(word, sorted(known)) for word in words if not any(word in each for each in known)]
    hint = f" Did you mean '{meant[0]}'?" if not found and meant and meant[0] else ""
    say(f"{len(found)} of {len(all_parts())} parts.{hint}")


def show(
    name: PartName,
    coil_voltage: Annotated[str | None, Option(help='Which winding, such as "90 V".')] = None,
    mounting: Annotated[
        str | None, Option(help="Which mounting or variant; by default the first printed.")
    ] = None,
    json: Json = False,
) -> None:
    """Show a part's data sheet, its errata, and each parameter as printed, fitted or assumed."""
    from clutchtwin.calibration.fluid import ASSUMED_TIMING
    from clutchtwin.calibration.origin import parameters_of
    from clutchtwin.calibration.twins import twin_of
    from clutchtwin.catalogue.part_file import open_part
    from clutchtwin.units import display

    part = open_part(name)
    sheet = part.sheet(quantity("coil_voltage", coil_voltage, "V"), mounting)
    parameters = list(parameters_of(twin_of(sheet)))
    if json:
        details = {
            "figures": {key: figure.value for key, figure in sheet.figures.items()},
            "errata": [vars(erratum) for erratum in part.errata],
            "parameters": [parameter._asdict() for parameter in parameters],
        }
        print_json(_entry(sheet) | details)
        return
    series = part.series
    print(f"{part.id} ({part.maker.name}): {series.title or f'{series.kind} {series.role}'}")
    for label, chosen, offered in (
        ("Winding", sheet.winding, part.windings),
        ("Mounting", sheet.mounting, part.mountings),
    ):
        if chosen:
            print(f"{label} {chosen}" + (f" (of {', '.join(offered)})" if len(offered) > 1 else ""))
    stated = f" (coil figures at {display(series.coil_temperature, 'K')})" if series.has_coil else ""
    print(f"\nData sheet{stated}")
    print_table(((key, display(each.value, each.unit)) for key, each in sheet.figures.items()), "  ")
    errata = [f"{each.column}: printed {each.printed or 'nothing'}. {each.reason}" for each in part.errata]
    notes = [*series.notes, *([ASSUMED_TIMING] if series.has_piston else [])]
    for title, lines in (("Errata", errata), ("Notes", notes)):
        if lines:
            print("\n  ".join((f"\n{title}", *lines)))
    print("\nParameters of the twin")
    print_table(
        ((each.name, display(each.value, each.unit), each.origin, each.description) for each in parameters),
        "  ",
    )


def supplies(json: Json = False) -> None:
    """List the makers' supply units, for supply = { preset = "..." }."""
    from clutchtwin.catalogue.tables import supply_units

    units = supply_units()
    if json:
        print_json([{"id": id, **unit} for id, unit in units.items()])
        return
    columns = {
        "voltage": "V",
        "boost_voltage": "V",
        "boost_time": "s",
        "reverse_voltage": "V",
        "max_current": "A",
    }
    rows = [
        (
            id,
            str(unit["kind"]),
            *(f"{unit[key]:g} {sign}" if key in unit else "" for key, sign in columns.items()),
        )
        for id, unit in units.items()
    ]
    print_table([("preset", "kind", *columns), *rows])


def _entry(sheet: Sheet) -> dict[str, object]:
    part, series = sheet.part, sheet.series
    return {
        "id": part.id,
        "maker": part.maker.key,
        "series": part.series_name,
        **{
            key: getattr(series, key)
            for key in ("title", "kind", "actuation", "engaged_by", "role", "holding_only")
        },
        "rated_torque": sheet.torque,
        "sliding_torque": sheet.get("rated_torque"),
        **{
            key: sheet.get(key)
            for key in ("static_torque", "voltage", "power", "pressure", "max_speed", "mass", "diameter")
        },
    }


def _searchable(part: Part) -> str:
    series = part.series
    return " ".join(
        (part.id, *part.aliases, series.title, series.kind, series.actuation, series.role)
    ).lower()
