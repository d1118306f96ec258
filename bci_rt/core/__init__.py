"""What every layer shares: errors, limits, text files, electrode names and the recording type."""
