"""The importer of SAP2000 text models (.s2k and .$2k). `reader.read` runs the steps in order."""
