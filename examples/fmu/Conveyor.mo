model Conveyor "A catalogue clutch between Standard Library components"
  import Modelica.Mechanics.Rotational;
  import Modelica.Thermal.HeatTransfer;

  Rotational.Sources.ConstantSpeed motor(w_fixed = 78.54);
  // No step lies between the models here, so a short one only makes the clutch stiff.
  clutch_wrapper clutch(load_inertia = 0.02, communication_step = 1e-5, useHeatPort = true);
  Rotational.Components.Inertia load(J = 0.02, phi(start = 0, fixed = true), w(start = 0, fixed = true));
  Rotational.Components.Damper drag(d = 0.05);
  Rotational.Components.Fixed frame;
  HeatTransfer.Components.HeatCapacitor cabinet(C = 500, T(start = 313.15, fixed = true));
  Modelica.Blocks.Sources.Pulse command(startTime = 0.05, period = 0.5, width = 50);
equation
  connect(motor.flange, clutch.flange_a);
  connect(clutch.flange_b, load.flange_a);
  connect(load.flange_b, drag.flange_a);
  connect(drag.flange_b, frame.flange);
  connect(clutch.heatPort, cabinet.port);
  connect(command.y, clutch.command);
end Conveyor;
