"""Tests across people, with effect sizes and their intervals."""
