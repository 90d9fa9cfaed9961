"""What makers print: the catalogues, and users' own part files. No physics."""
