"""The ``analyze`` commands: each runs an analysis, and writes its tables and its report."""
