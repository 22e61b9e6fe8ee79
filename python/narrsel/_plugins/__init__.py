"""Heuristics and laws of motion: how they are defined, found, called and checked."""
