"""Studies: their plans, participants, blinding and clinical entries."""
