//! Drives the built command as a user would.

mod bad_input;
mod cad;
mod charging;
mod conserved_allen_cahn;
mod elasticity;
mod examples;
mod figures;
mod flow;
mod formulas;
mod known_answers;
mod manual;
mod mobilities;
#[cfg(feature = "mpi")]
mod mpi;
mod outputs;
mod ranks;
mod rates;
mod resume;
mod saved_files;
mod scans;
mod starts;
mod stored_runs;
mod symmetries;
mod systems;
mod thermal;
mod walls;
mod workspace;
