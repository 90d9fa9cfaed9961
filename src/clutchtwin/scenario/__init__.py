"""From TOML to a checked machine."""
