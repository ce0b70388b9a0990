"""Swaption strips for a default at any time: exposure on nodes, integrated between payments."""
