//! Tables, field files and figures for gtransnet.
