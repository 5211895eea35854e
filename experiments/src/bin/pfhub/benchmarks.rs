//! The eight benchmarks: their cases, and what is measured and drawn of each.

use std::f64::consts::PI;

use anyhow::Result;
use experiments::{Options, cases};
use gtransnet_case::case::Case;
use gtransnet_output::Table;

pub struct Benchmark {
    pub number: u8,
    pub title: &'static str,
    /// What a reader should know of its runs.
    pub note: &'static str,
    pub variants: Vec<Variant>,
    /// The columns that are judged, each with its name.
    pub measures: &'static [(&'static str, &'static str)],
    /// The column of the energy that PFHub asks for, if it does.
    pub energy: Option<&'static str>,
    /// Of the thousands of steps, one in so many is stored.
    pub row_every: u64,
    pub picture: Picture,
}

pub struct Picture {
    pub field: &'static str,
    pub label: &'static str,
    pub range: [f64; 2],
    /// Along the longest side.
    pub nodes: usize,
    pub times: &'static [f64],
}

/// One run.
pub struct Variant {
    pub name: String,
    text: &'static str,
    changes: Vec<(&'static str, f64)>,
    /// If the case is a quarter of a square, how far from the middle its pictures reach.
    pub quarter: Option<f64>,
    /// Its rough time on one core, in seconds. The longest start first.
    pub cost: u32,
    /// The least time among the uploads.
    pub published: &'static str,
}

/// The variant in a file of `experiments/cases`, with its cost and its published time.
macro_rules! variant {
    ($name:literal, $cost:expr, $published:literal) => {
        Variant {
            name: $name.into(),
            text: include_str!(concat!("../../../cases/", $name, ".toml")),
            changes: Vec::new(),
            quarter: None,
            cost: $cost,
            published: $published,
        }
    };
}

/// That of 7b and 7c.
pub const THIN_KAPPA: f64 = 1.5625e-6;
const FREE_ENERGY: (&str, &str) = ("free_energy", "free energy");
const SOLID: (&str, &str) = ("solid_fraction", "solid fraction");

impl Variant {
    pub fn case(&self, options: &Options) -> Result<Case> {
        cases::read(self.text, &self.changes, options)
    }

    /// A column of its series, for the whole square if the case is a quarter.
    pub fn whole(&self, series: &Table, column: &str) -> Result<Vec<f64>> {
        let parts = if self.quarter.is_some() { 4.0 } else { 1.0 };
        Ok(series.numbers(column)?.into_iter().map(|own| parts * own).collect())
    }
}

impl Benchmark {
    /// The times that a run lands on. The small version ends at the first, but for benchmark 1.
    pub fn stops(&self, case: &mut Case, options: &Options) -> Result<Vec<f64>> {
        let mut stops = case.schedule(&[], 0.0)?;
        stops.truncate(if options.quick && self.number != 1 { 1 } else { stops.len() });
        Ok(stops)
    }

    /// Those at which it is drawn: the first from each of its picture's times on, or the last.
    pub fn shown(&self, stops: &[f64]) -> Vec<f64> {
        let first_from = |time: &f64| stops[stops.partition_point(|stop| stop < time).min(stops.len() - 1)];
        self.picture.times.iter().map(first_from).collect()
    }
}

fn precipitate(letter: char) -> Variant {
    let (is_large, is_stiff) = ("bdfh".contains(letter), "cdgh".contains(letter));
    let [radius, width, matrix] = if is_large { [75.0, 1500.0, 0.005] } else { [20.0, 400.0, 0.0065] };
    Variant {
        name: format!("4{letter}"),
        changes: vec![
            ("radius", radius),
            ("width", width),
            ("matrix", matrix),
            ("stiffening", if is_stiff { 0.1 } else { 0.0 }),
            ("flatness", if letter > 'd' { 0.9 } else { 1.0 }),
        ],
        quarter: Some(1.6 * radius),
        ..variant!("4", if is_large { 150 } else { 30 }, "")
    }
}

/// That of 7a with a sixteenth of its width, and with this C.
fn thin_interface(letter: char, speed: f64, cost: u32) -> Variant {
    Variant {
        name: format!("7{letter}"),
        changes: vec![("kappa", THIN_KAPPA), ("C", speed)],
        ..variant!("7a", cost, "")
    }
}

fn seed(radius: f64) -> Variant {
    Variant {
        name: format!("8a-{radius}"),
        changes: vec![("radius", radius)],
        ..variant!("8a", 2, "1,273 s on 16 cores")
    }
}

/// The small version leaves out the longest runs.
pub fn all(options: &Options) -> [Benchmark; 8] {
    let mut all = every_variant();
    let is_long = |own: &Variant| {
        matches!(&own.name[..], "2a" | "2b" | "7b" | "7c" | "8b" | "8c")
            || own.quarter.is_some() && own.name != "4a"
    };
    all.iter_mut().for_each(|own| own.variants.retain(|variant| !(options.quick && is_long(variant))));
    all
}

fn every_variant() -> [Benchmark; 8] {
    let picture = |field, label, range, nodes, times| Picture { field, label, range, nodes, times };
    [
        Benchmark {
            number: 1,
            title: "Spinodal decomposition",
            note: "Late paths are chaotic, so they are held to the range of the uploads, and to the closed form of the shape at rest.",
            variants: vec![variant!("1a", 10, ""), variant!("1b", 10, ""), variant!("1c", 3, "")],
            measures: &[FREE_ENERGY],
            energy: Some("free_energy"),
            row_every: 1,
            picture: picture("u", "c", [0.3, 0.7], 161, &[20.0, 100.0, 1e3, 1e6]),
        },
        Benchmark {
            number: 2,
            title: "Ostwald ripening",
            note: "The runs end at t = 100, far short of the uploads.",
            variants: vec![
                variant!("2a", 50, "2,507 s on 64 cores, to t = 6e5"),
                variant!("2b", 50, "6,918 s on 24 cores, to t = 1.2e5"),
                variant!("2c", 5, "181 s on 24 cores, to t = 1e5"),
            ],
            measures: &[FREE_ENERGY],
            energy: Some("free_energy"),
            row_every: 4,
            picture: picture("c", "c", [0.3, 0.7], 201, &[100.0]),
        },
        Benchmark {
            number: 3,
            title: "A dendrite",
            note: "It ends 2% too small, which is the error of the steps: `time.tolerance = 1e-4` brings it within 1%.",
            variants: vec![variant!("3a", 15, "17 s on 6 cores")],
            measures: &[SOLID],
            energy: Some("free_energy"),
            row_every: 4,
            picture: picture("phi", "φ", [-1.0, 1.0], 401, &[1500.0]),
        },
        Benchmark {
            number: 4,
            title: "An elastic precipitate",
            note: "Each run is of a quarter of the square, so the precipitate keeps its two mirror planes. The energies are those of \
                   the whole. No two uploads agree, so the state of rest is set against a minimiser of the energy.",
            variants: ('a'..='h').map(precipitate).collect(),
            measures: &[FREE_ENERGY, ("elastic_energy", "elastic energy")],
            energy: Some("free_energy"),
            row_every: 8,
            picture: picture("u", "η", [0.0, 1.0], 201, &[1e6]),
        },
        Benchmark {
            number: 5,
            title: "Creeping flow",
            note: "There is no upload.",
            variants: vec![variant!("5a", 1, ""), variant!("5b", 1, "")],
            measures: &[("p_1", "pressure at (1, 6)"), ("vx_2", "vx at (7, 5)"), ("vx_3", "vx at (7, 0.5)")],
            energy: None,
            row_every: 1,
            picture: picture("vx", "vx", [0.0, 0.022], 441, &[1.0]),
        },
        Benchmark {
            number: 6,
            title: "Electrostatics",
            note: "The energy has half of the electric term, as the benchmark asks.",
            variants: vec![variant!("6a", 10, "40 s on one core, to t = 1000"), variant!("6b", 10, "")],
            measures: &[("energy", "free energy")],
            energy: Some("energy"),
            row_every: 4,
            picture: picture("c", "c", [0.3, 0.7], 161, &[400.0]),
        },
        Benchmark {
            number: 7,
            title: "A manufactured solution",
            note: "7a is held to the error of HiPerC's upload. 7b and 7c are held to that of an interface which is off by 2% of its width.",
            variants: vec![
                variant!("7a", 10, "750 s on a GPU"),
                thin_interface('b', 0.0625 * PI, 130),
                thin_interface('c', 0.5, 250),
            ],
            measures: &[("square_error", "L² error")],
            energy: Some("free_energy"),
            row_every: 4,
            picture: picture("u", "η", [0.0, 1.0], 401, &[8.0]),
        },
        Benchmark {
            number: 8,
            title: "Nucleation",
            note: "A seed near its critical size magnifies every error, so 8a is held to 2%. Those of 8c come as pulses of a source.",
            variants: [4.95, 5.0, 5.05]
                .map(seed)
                .into_iter()
                .chain([variant!("8b", 20, ""), variant!("8c", 750, "")])
                .collect(),
            measures: &[SOLID],
            energy: Some("free_energy"),
            row_every: 4,
            picture: picture("u", "φ", [0.0, 1.0], 301, &[50.0]),
        },
    ]
}
