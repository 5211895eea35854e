//! The cases that ship inside the command.

mod gear;
mod porous;

/// The name of a file that a case refers to, and what makes its contents.
type Companion = (&'static str, fn() -> Vec<u8>);

pub struct Example {
    pub name: &'static str,
    pub text: &'static str,
    pub companions: &'static [Companion],
}

macro_rules! example {
    ($name:literal $(, $companion:literal)*) => {
        Example {
            name: $name,
            text: include_str!(concat!("../../cases/", $name, ".toml")),
            companions: &[$(($companion, || include_bytes!(concat!("../../cases/", $companion)).to_vec())),*],
        }
    };
}

pub const EXAMPLES: [Example; 23] = [
    example!("disk"),
    example!("amoeba"),
    example!("plate", "plate-outline.csv", "plate-bore.csv", "plate-window.csv"),
    example!("pfhub-1c"),
    example!("periodic"),
    example!("flory-huggins"),
    example!("degenerate-mobility"),
    example!("torus"),
    Example { companions: &[("gear.stl", gear::stl)], ..example!("gear") },
    example!("climbing-drop"),
    example!("battery"),
    example!("charging"),
    example!("copolymer"),
    Example { companions: &[("porous.png", porous::png)], ..example!("porous") },
    example!("ternary"),
    example!("grains"),
    example!("dendrite"),
    example!("tumour"),
    example!("rising-bubble"),
    example!("sheared-drop"),
    example!("t-junction"),
    Example { companions: &[("porous.png", porous::png)], ..example!("imbibition") },
    example!("misfit"),
];

impl Example {
    /// The comment on the first line.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }
}

#[test]
fn the_manual_names_every_example() {
    let package = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    // The packaged crate, which this file marks, has no manual.
    if package.join("Cargo.toml.orig").exists() {
        return;
    }
    let manual = std::fs::read_to_string(package.join("../../docs/gallery.md")).unwrap();
    for example in EXAMPLES {
        assert!(manual.contains(&format!("`{}`", example.name)), "{}", example.name);
    }
}
