"""From a hybrid DAE to trajectories and gradients. Nothing here knows what a clutch is."""
