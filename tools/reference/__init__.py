"""The manual's reference pages, made from the code. Each module's ``page()`` gives one page."""
