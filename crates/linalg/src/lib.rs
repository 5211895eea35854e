//! Factorisations and the streaming kernel of gtransnet.
