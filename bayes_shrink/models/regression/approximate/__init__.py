"""Coordinate ascent, EM and rotation: methods that iterate, and draw nothing until they end."""
