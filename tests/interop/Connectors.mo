package Modelica "Just the connectors that FMUs and wrappers name, so that the tests need no Standard Library"
  package Blocks
    package Interfaces
      connector RealInput = input Real;
      connector RealOutput = output Real;
    end Interfaces;
  end Blocks;

  package Mechanics
    package Rotational
      package Interfaces
        connector Flange_a
          Real phi;
          flow Real tau;
        end Flange_a;

        connector Flange_b = Flange_a;
      end Interfaces;
    end Rotational;
  end Mechanics;

  package Thermal
    package HeatTransfer
      package Interfaces
        connector HeatPort_a
          Real T(start = 293.15);
          flow Real Q_flow;
        end HeatPort_a;
      end Interfaces;
    end HeatTransfer;
  end Thermal;
end Modelica;
