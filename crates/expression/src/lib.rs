//! Arithmetic expressions with exact derivatives, for gtransnet case files.
