"""The twins against what their makers print: cases, scores and the report."""
