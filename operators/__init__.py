"""Operators: check input, call down, report.

They import the numerical code when they run, which keeps enabling the add-on quick.
"""
