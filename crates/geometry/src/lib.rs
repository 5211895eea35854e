//! Domains, and the points, normals and weights taken from them.
