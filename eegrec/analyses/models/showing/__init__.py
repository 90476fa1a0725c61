"""The models for a reader: closing lines, figures, and their section of the report."""
