"""A brake with the flywheel inside it, in PyFMI. Change "ME" to "CS" for Co-Simulation.

clutchtwin export miki/BXL-08 -o brake.fmu --torque-input
python in_pyfmi.py
"""

from pyfmi import load_fmu

brake = load_fmu("brake.fmu", kind="ME")
brake.set(["load_inertia", "initial_speed"], [0.01, 100.0])
options = brake.simulate_options()
options["ncp"] = 1000
# Energised is released. The power fails at 0.1 s.
result = brake.simulate(final_time=1, input=("command", lambda time: float(time < 0.1)), options=options)
speed, angle, energy = (result[name][-1] for name in ("speed", "angle", "friction_energy"))
print(f"speed {speed:.3f} rad/s after {angle:.2f} rad and {energy:.1f} J")
