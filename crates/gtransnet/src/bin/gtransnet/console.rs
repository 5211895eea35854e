//! Text for people. A closed pipe must not end a run, so failures to print are ignored.

use std::fmt::Display;
use std::io::{Write, stderr, stdout};

pub use gtransnet_output::format_number as exact;

pub fn say(message: impl Display) {
    let _ = writeln!(stdout(), "{message}");
}

pub fn complain(message: impl Display) {
    let _ = writeln!(stderr(), "{message}");
}

pub fn warn(message: impl Display) {
    complain(format_args!("warning: {message}"));
}

/// The start of text from a file, without control characters, for quoting in a message.
pub fn excerpt(text: &str) -> String {
    const LENGTH: usize = 60;
    let start: String = text.chars().take(LENGTH).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LENGTH).is_some() { start + "…" } else { start }
}

/// Five significant digits.
pub fn rounded(value: f64) -> String {
    exact(format!("{value:.4e}").parse().unwrap_or(value))
}

pub fn point(coordinates: &[f64]) -> String {
    format!("({})", coordinates.iter().map(|&x| exact(x)).collect::<Vec<_>>().join(", "))
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..9.95 => format!("{seconds:.1} s"),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

pub fn memory(bytes: u64) -> String {
    let megabytes = bytes as f64 / 1e6;
    if megabytes < 1000.0 { format!("{megabytes:.0} MB") } else { format!("{:.1} GB", megabytes / 1e3) }
}
