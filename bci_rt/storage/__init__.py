"""Session folders, studies and exports."""
