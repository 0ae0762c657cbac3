"""Conditional updates that know no model."""
