"""Results presented to people: tables, terminal text, plots, 3D scenes, the HTML report and spreadsheets."""
