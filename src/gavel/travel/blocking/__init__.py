"""Finds the homes and places at which a standing robot blocks the only way to others."""
