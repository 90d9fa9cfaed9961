"""A web line: reels and rollers, the spans between them, and tension control."""
