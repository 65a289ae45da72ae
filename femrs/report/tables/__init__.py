"""Tables and wording that the terminal and the report share. Each table is built here once."""
