"""Fits everything that ships in `data/` anew. Run it after changing a model or a catalogue row."""

from __future__ import annotations

import sys

from clutchtwin.calibration import store
from clutchtwin.calibration.bench import printed_times
from clutchtwin.calibration.fit import fit_tuning
from clutchtwin.calibration.magnets import magnet_class
from clutchtwin.calibration.shared_fit import EXPECTED, fit_shared
from clutchtwin.catalogue.tables import all_parts


def main() -> None:
    shared = {}
    for of_class in EXPECTED:
        print(f"Fitting the constants of the {of_class} class.", file=sys.stderr)
        shared |= fit_shared(of_class)
    store.write("shared", shared)

    print("Fitting each size.", file=sys.stderr)
    tunings = {
        id: fit_tuning(part.sheet(), store.shared_constants()[magnet_class(part.series)])
        for id, part in all_parts().items()
        if printed_times(part.sheet())
    }
    store.write("tunings", tunings)


if __name__ == "__main__":
    main()
