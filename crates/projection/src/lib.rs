//! The mass-conserving projection of a least-squares solution.
