"""Turns the rows that benchmarks print into tables and a chart."""
