//! What the command refuses, far above real use. `docs/case-file.md` lists the same numbers.

/// The size of a case file.
pub const CASE_BYTES: u64 = 16 << 20;
/// The size of a CSV file.
pub const CSV_BYTES: u64 = 64 << 20;
/// The keys of a case file, constants included.
pub const KEYS: usize = 1000;
/// The pieces that TOML splits a case file into. A vertex on a line of its own has 13.
pub const TOKENS: usize = 3_000_000;
/// The vertices of a polygon with all its holes.
pub const VERTICES: usize = 100_000;
pub const SNAPSHOTS: usize = 1000;
pub const FRAMES: usize = 1000;
pub const PROBES: usize = 1000;
/// Integrals and means together.
pub const INTEGRALS: usize = 500;
pub const COMPONENTS: usize = 14;
pub const STEPS: u64 = 100_000_000;
pub const THREADS: u16 = 1024;

/// The nodes along a side of the grid that snapshots are written on.
pub fn grid_side(dimension: usize) -> usize {
    [1_000_000, 4096, 256][dimension - 1]
}
