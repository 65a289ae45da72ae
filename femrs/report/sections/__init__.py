"""The report for a checker: HTML, CSV and a workbook."""
