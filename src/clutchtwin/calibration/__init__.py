"""From a data sheet to physical parameters, by way of virtual test rigs."""
