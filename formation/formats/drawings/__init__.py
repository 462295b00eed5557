"""Drawings as the eye sees them. SVG is painted first, and then goes the way of PNG and JPEG:

pixels ──> regions of one colour ──> outlines, with their corners ──> any number of points
"""
