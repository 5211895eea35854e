//! Solves the Cahn-Hilliard equation on any domain without a mesh.
