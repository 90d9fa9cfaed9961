"""Times a whole roll, an hour of cycling and the full validation report, all with a warm cache."""

import platform
import statistics
import tempfile
import time
from pathlib import Path

import clutchtwin
from clutchtwin.validation.report import write_report

EXAMPLES = Path(__file__).parent.parent / "examples"


def seconds(work, repeats):
    work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def main():
    print(f"{platform.platform()}, Python {platform.python_version()}")
    for name in ("film-unwinder", "indexing-duty"):
        rig = clutchtwin.load(EXAMPLES / f"{name}.toml")
        print(f"{name}: {seconds(lambda rig=rig: rig.simulate().frame, 5):.3g} s", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        print(f"validate: {seconds(lambda: write_report([], Path(folder)), 1):.3g} s")


if __name__ == "__main__":
    main()
