"""From a duty to a ranked list of parts: screened by the makers' formulas, confirmed by simulation."""
