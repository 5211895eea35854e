//! Reads STL, DXF and SVG files.
