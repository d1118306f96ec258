"""Motor evoked potentials: reading sweeps, cleaning them and measuring each response."""
