"""Running analyses, imports and exports."""
