"""Text, tables, numbers and dates as people type and save them."""
