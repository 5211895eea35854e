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
}
