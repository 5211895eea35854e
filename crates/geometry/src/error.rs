/// Why a domain, or a set of points on it, could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum GeometryError {
    /// The shape does not exist in this many dimensions.
    #[error("{shape} needs {least} to 3 coordinates, but has {found}")]
    Dimension { shape: &'static str, least: usize, found: usize },
    /// Two arguments disagree about the dimension.
    #[error("mixed dimensions: {what} has {found} entries, but needs {expected}")]
    MixedDimensions { what: &'static str, expected: usize, found: usize },
    /// A NaN or an infinity.
    #[error("{what} is not finite")]
    NotFinite { what: String },
    /// A box with no extent along an axis.
    #[error("min must be below max, but along {} they are {min} and {max}", ["x", "y", "z"][*axis % 3])]
    EmptyInterval { axis: usize, min: f64, max: f64 },
    /// A radius that is zero or negative.
    #[error("the radius must be positive, but is {radius}")]
    Radius { radius: f64 },
    /// A length that double precision cannot work with.
    #[error(
        "a length of {length:e} at a distance of {offset:e} from the origin is beyond double precision; \
         change the units or move the domain"
    )]
    Scale { length: f64, offset: f64 },
    /// A number of points or vertices outside the supported range.
    #[error("{what} must be from {least} to {most}, but is {found}")]
    Count { what: &'static str, least: usize, most: usize, found: usize },
    /// An outline or hole that encloses nothing.
    #[error("{ring} encloses no area: it needs three vertices that are not on one line")]
    NoArea { ring: String },
    /// A closed surface that encloses nothing.
    #[error("the surface encloses no volume: it is a sheet with two sides; export it as a solid")]
    NoVolume,
    /// Two stretches of the boundary meet.
    #[error("{ring} crosses or touches {other} at ({}, {})", rounded(at[0]), rounded(at[1]))]
    Crossing { ring: String, other: String, at: [f64; 2] },
    /// A hole, counted from 1, that is not cut from the inside.
    #[error("hole {hole}, with a vertex at {at:?}, lies outside the outline or inside another hole")]
    HoleOutside { hole: usize, at: [f64; 2] },
    /// A curve that does not end where it starts.
    #[error("the curve is not closed: it is at {start:?} for t = 0 and at {end:?} for t = 2π")]
    NotClosed { start: [f64; 2], end: [f64; 2] },
    /// A curve that is not continuous.
    #[error("the curve jumps from {from:?} to {to:?} at t = {t:.6}")]
    Jump { t: f64, from: [f64; 2], to: [f64; 2] },
    /// An implicit function that is negative nowhere.
    #[error(
        "the domain is empty: the function must be negative inside, but the least value found in the box \
         is {least:e}, at {at:?}"
    )]
    Empty { least: f64, at: Vec<f64> },
    /// A formula that uses a variable which has no meaning there.
    #[error("this formula may use only {allowed}")]
    Variable { allowed: &'static str },
    /// A symmetry or a periodic axis that this domain cannot have.
    #[error("{reason}")]
    Symmetry { reason: String },
    /// A boundary with more detail than can be followed.
    #[error("{what} is too thin or too finely detailed to follow")]
    Unresolved { what: &'static str },
}

/// To ten digits, so that a computed position reads like a typed one.
fn rounded(x: f64) -> f64 {
    format!("{x:.9e}").parse().unwrap_or(x)
}
