//! Checks of the public interface against closed forms.

mod accuracy;
mod bad_input;
mod features;
mod invariance;
mod points;
mod random;
mod scans;
mod shapes;
mod surfaces;
mod threads;
mod walls;
