"""Shops as spreadsheet tables, in a workbook or in CSV files."""
