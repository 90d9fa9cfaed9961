// examples/coupled-clutches.toml in plain Modelica, with no library.
model CoupledClutches
  constant Real pi = 3.141592653589793;
  constant Integer Backward = -1, Stuck = 0, Forward = 1, Free = 2;
  parameter Real J = 1, rated = 10, staticRatio = 1.1;
  Real w[4](start = {10, 0, 0, 0}, each fixed = true), phi[4](each start = 0, each fixed = true);
  Real energy[3](each start = 0, each fixed = true);
  Real command[3], slip[3], slipRate[3], torque[3];
  Real s[3] "Runs along the friction law: the torque while stuck, else the rate of slip";
  Integer mode[3](start = {Forward, Free, Free}, each fixed = true);
  Boolean free[3], breaksForward[3](each start = false, each fixed = true);
  Boolean breaksBackward[3](each start = false, each fixed = true), locked[3](each start = false);
equation
  command = {cos(2*pi*0.2*time), if time < 0.4 then 0 else 1, if time < 0.9 then 0 else 1};
  der(phi) = w;
  J*der(w) = {10*sin(2*pi*5*time) - torque[1], torque[1] - torque[2], torque[2] - torque[3], torque[3]};
  for i in 1:3 loop
    slip[i] = w[i] - w[i + 1];
    slipRate[i] = der(w[i]) - der(w[i + 1]);
    der(energy[i]) = torque[i]*slip[i];
    free[i] = command[i] <= 0;
    breaksForward[i] = pre(mode[i]) == Stuck and
      (s[i] > staticRatio*rated*command[i] or pre(breaksForward[i]) and s[i] > rated*command[i]);
    breaksBackward[i] = pre(mode[i]) == Stuck and
      (s[i] < -staticRatio*rated*command[i] or pre(breaksBackward[i]) and s[i] < -rated*command[i]);
    locked[i] = not free[i] and pre(mode[i]) == Stuck and not (breaksForward[i] or breaksBackward[i]);
    torque[i] = if locked[i] then s[i] else if free[i] or pre(mode[i]) == Free then 0
      else if breaksForward[i] or pre(mode[i]) == Forward then rated*command[i] else -rated*command[i];
    slipRate[i] = if locked[i] then 0 else s[i] - torque[i];
    mode[i] = if free[i] then Free
      else if (pre(mode[i]) == Forward or pre(mode[i]) == Free or breaksForward[i]) and slip[i] > 0 then Forward
      else if (pre(mode[i]) == Backward or pre(mode[i]) == Free or breaksBackward[i]) and slip[i] < 0 then Backward
      else Stuck;
  end for;
end CoupledClutches;
