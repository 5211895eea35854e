//! Seeded tanh networks with exact derivatives.
