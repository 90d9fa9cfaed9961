"""`optimize`: the best values for some keys of a scenario."""
