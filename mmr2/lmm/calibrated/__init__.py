"""Tests of markers whose p-values hold for traits of any shape. docs/scans.md describes the steps."""
