# The other importers that `make interop` runs the FMUs in.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pyfmi=2.21
  - omcompiler=1.26
