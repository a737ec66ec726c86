"""Genotypes and maps to a marker table and blocks of dosages."""
