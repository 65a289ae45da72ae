"""SAP2000 text models."""
