//! Text for people. A closed pipe must not end a run, so failures to print are ignored.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{Write, stderr, stdout};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Sender;

pub use gtransnet_output::format_number as exact;

static IS_SILENT: AtomicBool = AtomicBool::new(false);

/// From now on this process prints nothing. Of several ranks, only the leader speaks.
pub fn fall_silent() {
    IS_SILENT.store(true, Relaxed);
}

pub fn say(message: impl Display) {
    print(stdout(), message);
}

pub fn complain(message: impl Display) {
    print(stderr(), message);
}

fn print(mut to: impl Write, message: impl Display) {
    if !IS_SILENT.load(Relaxed) {
        let _ = writeln!(to, "{message}");
    }
}

thread_local!(static LISTENER: RefCell<Option<Sender<String>>> = const { RefCell::new(None) });

/// From now on, sends the warnings of this thread to `listener` and does not print them.
pub fn divert_warnings(listener: Sender<String>) {
    LISTENER.set(Some(listener));
}

pub fn warn(message: impl Display) {
    LISTENER.with_borrow(|listener| match listener {
        Some(listener) => _ = listener.send(message.to_string()),
        None => complain(format_args!("warning: {message}")),
    });
}

/// The start of text from a file, without control characters, for quoting in a message.
pub fn excerpt(text: &str) -> String {
    const LENGTH: usize = 60;
    let start: String = text.chars().take(LENGTH).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LENGTH).is_some() { start + "…" } else { start }
}

/// A path as one word of a suggested command, ready to be pasted into the system's shell.
pub fn quoted(path: &Path) -> String {
    let mut text = path.display().to_string();
    // It would be taken for a flag.
    if text.starts_with('-') {
        text = Path::new(".").join(path).display().to_string();
    }
    let is_plain = |c: char| c.is_alphanumeric() || "_-+./:".contains(c) || c == std::path::MAIN_SEPARATOR;
    if text.chars().all(is_plain) {
        text
    } else if cfg!(windows) || !text.contains(['"', '$', '`', '\\', '!']) {
        format!("\"{text}\"")
    } else {
        // Those characters keep a meaning between double quotes.
        format!("'{}'", text.replace('\'', r"'\''"))
    }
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
        ..0.295 => format!("{seconds:.2} s"),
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

#[cfg(unix)]
#[test]
fn a_shell_reads_a_quoted_path_as_it_was() {
    for path in ["disk-run", "my runs/a b", "it's", "$HOME's \"run\"", "a\\b", "(1);*", "~"] {
        let script = format!("printf '%s|' {}", quoted(Path::new(path)));
        let printed = std::process::Command::new("sh").args(["-c", &script]).output().unwrap().stdout;
        assert_eq!(String::from_utf8(printed).unwrap(), format!("{path}|"));
    }
    assert_eq!(["runs/disk-run", "-run"].map(|path| quoted(Path::new(path))), ["runs/disk-run", "./-run"]);
}
