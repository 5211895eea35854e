//! Domains inside closed surfaces of triangles.
