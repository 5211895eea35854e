//! A scratch folder to run the command in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use gtransnet_output::Table;
use tempfile::TempDir;

/// A case that takes a fraction of a second. Tests refer to its line numbers.
pub const LINE: &str = r#"[domain]
shape = "box"
min = [0]
max = [1]

[model]
epsilon = 0.05

[initial]
u = "0.2 * cos(2 * pi * x)"
noise = 0.01

[time]
end = 0.1

[output]
times = [0.05]
probes = [[0.25]]
frames = 3
"#;

pub struct Workspace(TempDir);

pub struct Printed {
    pub out: String,
    pub err: String,
}

impl Workspace {
    /// Holds [`LINE`] as `line.toml`.
    pub fn new() -> Self {
        let workspace = Self(tempfile::tempdir().unwrap());
        workspace.write("line.toml", LINE);
        workspace
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn copy_fixture(&self, name: &str) {
        self.write(
            name,
            fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/command/fixtures").join(name))
                .unwrap(),
        );
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn column(&self, name: &str, column: &str) -> Vec<f64> {
        Table::read_csv(self.path(name)).unwrap().numbers(column).unwrap()
    }

    /// The value in the row of exactly this time.
    pub fn at(&self, name: &str, column: &str, time: f64) -> f64 {
        let row = self.column(name, "time").iter().position(|&found| found == time);
        self.column(name, column)[row.unwrap_or_else(|| panic!("{name} has no row at {time}"))]
    }

    /// The command with `arguments`, which are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_gtransnet"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    #[track_caller]
    pub fn exits(&self, status: i32, arguments: &str) -> Printed {
        let output = self.command(arguments).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{arguments}\n{out}{err}");
        Printed { out, err }
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Printed {
        self.exits(0, arguments)
    }

    /// Expects bad input, and a message with all of `words`.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, words: &[&str]) {
        assert_mentions(&self.exits(2, arguments).err, words);
    }

    /// u and μ from `gtransnet sample`.
    pub fn sample(&self, folder: &str, time: f64, points: &str) -> [Vec<f64>; 2] {
        self.write("points.csv", points);
        self.write("sampled.csv", self.ok(&format!("sample {folder} --time {time} --points points.csv")).out);
        ["u", "mu"].map(|column| self.column("sampled.csv", column))
    }

    #[track_caller]
    pub fn assert_same_numbers(&self, first: &str, second: &str) {
        for file in ["series.csv", "probes.csv"] {
            let is_same = self.bytes(&format!("{first}/{file}")) == self.bytes(&format!("{second}/{file}"));
            assert!(is_same, "{file} differs between {first} and {second}");
        }
    }
}

#[track_caller]
pub fn assert_mentions(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "no `{word}` in:\n{text}");
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found / expected - 1.0).abs() <= relative, "{found} is not {expected} to {relative}");
}
