"""Keeps the results of many scans out of memory."""
