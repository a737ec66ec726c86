"""The result folder, its tables and run.json."""
