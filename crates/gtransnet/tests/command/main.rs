//! Drives the built command as a user would.

mod bad_input;
mod examples;
mod known_answers;
mod outputs;
mod resume;
mod saved_files;
mod workspace;
