"""The physics: each equation once, as a CasADi expression, and its assembly into one hybrid DAE."""
