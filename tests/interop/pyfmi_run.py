"""Runs in PyFMI's own Python: reads a job as JSON, and writes the results beside it."""

import json
import sys
from pathlib import Path

import numpy as np
from pyfmi import load_fmu

job = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
model = load_fmu(job["fmu"], kind=job["kind"])
model.set(job["parameter"], job["value"])
options = model.simulate_options()
options["ncp"] = job["rows"] - 1
if job["kind"] == "ME":
    options["CVode_options"]["rtol"] = 1e-8
    options["CVode_options"]["atol"] = 1e-10 * model.nominal_continuous_states


def stepped(time):
    return [value for start, value in job["steps"] if start <= time + 1e-12][-1]


result = model.simulate(final_time=job["stop_time"], input=(job["input"], stepped), options=options)
np.savez("results.npz", **{name: result[name] for name in ("time", *job["outputs"])})
