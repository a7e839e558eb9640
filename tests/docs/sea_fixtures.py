"""Inputs and servers for the examples on resource data and devices."""
