"""What the user says: the schema, sections, spectra and buildings. No matrices."""
