"""The loop that joins source, engine, recorder and device; outlets; replay."""
