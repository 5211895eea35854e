//! Case files, the files that they name, and the stored runs that they may start from.
//!
//! This crate serves the command and the Python package, and is no stable interface.

// Its items are public only to the other parts of gtransnet.
#![allow(missing_docs)]

pub mod case;
pub mod console;
pub mod failure;
pub mod input;
pub mod limits;
pub mod store;

#[cfg(test)]
mod testing {
    use proptest::test_runner::{Config, RngSeed};

    pub fn seeded(cases: u32) -> Config {
        Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
    }
}
