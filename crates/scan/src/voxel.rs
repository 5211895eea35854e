//! The size of a voxel, as a file states it.

/// The names that people and programs give to units of length, with their size in metres.
const UNITS: [(&[&str], f64); 9] = [
    (&["km"], 1e3),
    (&["m", "meter", "metre"], 1.0),
    (&["cm", "centimeter", "centimetre"], 1e-2),
    (&["mm", "millimeter", "millimetre"], 1e-3),
    // The micro sign and the Greek letter look alike. ImageJ escapes the first.
    (&["um", "µm", "μm", "\\u00b5m", "micron", "micrometer", "micrometre"], 1e-6),
    (&["nm", "nanometer", "nanometre"], 1e-9),
    (&["å", "\\u00c5", "angstrom"], 1e-10),
    (&["in", "inch", "inches"], 0.0254),
    (&["ft", "foot", "feet"], 0.3048),
];

/// The size of a unit of length, if the name is that of one.
pub fn metres_in(unit: &str) -> Option<f64> {
    let name = unit.trim().to_lowercase();
    let singular = name.strip_suffix('s').filter(|singular| singular.len() > 2).unwrap_or(&name);
    UNITS.iter().find(|(names, _)| names.contains(&&*name) || names.contains(&singular)).map(|unit| unit.1)
}

/// The size of a voxel. The default is that of a file which states none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Voxel {
    /// The side along x in metres, if the file names a unit.
    pub width: Option<f64>,
    /// The side along y over that along x.
    pub relative_height: f64,
    /// The same for z, if the file says how far apart its slices are.
    pub relative_depth: Option<f64>,
}

impl Default for Voxel {
    fn default() -> Self {
        Self { width: None, relative_height: 1.0, relative_depth: None }
    }
}

impl Voxel {
    /// From the side along each axis, with the metres in its unit.
    pub(crate) fn new(sides: [(Option<f64>, Option<f64>); 3]) -> Self {
        let [x, y, z] =
            sides.map(|(side, metres)| (side.filter(|side| side.is_normal()).map(f64::abs), metres));
        let Some(width) = x.0 else { return Self::default() };
        let relative = |(side, metres): (Option<f64>, Option<f64>)| {
            Some(side? / width * metres.zip(x.1).map_or(1.0, |(own, along_x)| own / along_x))
        };
        Self {
            width: x.1.map(|metres| width * metres),
            relative_height: relative(y).unwrap_or(1.0),
            relative_depth: relative(z),
        }
    }
}
