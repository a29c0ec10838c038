"""Passes of satellites over stations: predicted from orbits, or merged from several reports."""
