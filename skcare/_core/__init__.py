"""Numerics on plain arrays. Time is counted in rows unless a function takes ``dt``."""
