"""The manual as a site: its source is gathered here, and Sphinx builds it."""
