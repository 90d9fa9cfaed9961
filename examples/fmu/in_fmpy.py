"""A bare brake stops a flywheel that this script integrates, in Simulink's order of calls.

clutchtwin export miki/BXL-08 -o brake.fmu
python in_fmpy.py
"""

import tempfile

import fmpy

INERTIA, STEP = 0.01, 1e-3

description = fmpy.read_model_description("brake.fmu")
references = {variable.name: variable.valueReference for variable in description.modelVariables}


def put(**values):
    brake.setReal([references[name] for name in values], list(values.values()))


def get(name):
    return brake.getReal([references[name]])[0]


with tempfile.TemporaryDirectory() as folder:
    brake = fmpy.instantiate_fmu(fmpy.extract("brake.fmu", folder), description, "CoSimulation")
    speed, angle = 100.0, 0.0
    brake.setupExperiment()
    put(load_inertia=INERTIA, communication_step=STEP, speed=speed, command=1)  # energised is released
    brake.enterInitializationMode()
    brake.exitInitializationMode()
    for count in range(1000):
        torque = get("torque")
        put(speed=speed, command=0)
        brake.doStep(count * STEP, STEP)
        angle += STEP * speed
        speed += STEP * torque / (INERTIA + get("inertia"))
    print(f"speed {speed:.3f} rad/s after {angle:.2f} rad and {get('friction_energy'):.1f} J")
    brake.terminate()
    brake.freeInstance()
