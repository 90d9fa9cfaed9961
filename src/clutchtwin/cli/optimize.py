def optimize() -> None:
    """To be written."""
