"""Bytes to cells: compression, encoding, separator, header and workbooks."""
