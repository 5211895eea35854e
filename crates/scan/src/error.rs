use std::io::{self, ErrorKind};

/// Why a file could not be read. Each message follows the name of the file.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum ScanError {
    #[error("cannot be read: {0}; check the path")]
    Io(io::Error),
    #[error("{found}; save it as PNG, TIFF or .npy")]
    OtherFormat { found: &'static str },
    #[error("the file is cut short; copy or save it again")]
    Truncated,
    #[error("the file is damaged or cut short ({0}); copy or save it again")]
    Damaged(String),
    #[error("{what} cannot be read; {remedy}")]
    Unsupported { what: String, remedy: &'static str },
    #[error("it has no pixels")]
    Empty,
    #[error(
        "{what} has {} pixels, which is over the limit of {limit}; crop it or bin its pixels",
        Vec::from_iter(shape.iter().map(usize::to_string)).join(" × ")
    )]
    TooManyPixels { what: &'static str, shape: Vec<usize>, limit: u64 },
    #[error("it has more than the limit of {} pages; keep fewer", crate::MOST_PAGES)]
    TooManyPages,
    #[error(
        "page {page} has {} × {} pixels and the first has {} × {}; the pages of a stack must be alike",
        found[0], found[1], first[0], first[1]
    )]
    UnequalPages { page: usize, found: [usize; 2], first: [usize; 2] },
    #[error("{}", match count {
        1 => "it has only one channel; remove `channel`".into(),
        _ => format!(
            "it has {count} channels; choose one with `channel`, from 0 to {}. If they are meant as slices, save \
             it with the axes ZYX",
            count - 1
        ),
    })]
    Channels { count: usize },
    #[error("the folder holds no TIFF or PNG file; check the path")]
    EmptyFolder,
    #[error("`{}` and `{}` are not named as slices of one stack; keep only one stack in the folder", names[0], names[1])]
    MixedFolder { names: [String; 2] },
    #[error("{name}: {error}")]
    InSlice { name: String, error: Box<ScanError> },
}

impl From<io::Error> for ScanError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::UnexpectedEof => Self::Truncated,
            // The decompressors report bad data in this way.
            ErrorKind::InvalidData | ErrorKind::InvalidInput | ErrorKind::Other => {
                Self::Damaged(error.to_string())
            }
            _ => Self::Io(error),
        }
    }
}

pub(crate) fn unsupported(what: impl Into<String>, remedy: &'static str) -> ScanError {
    ScanError::Unsupported { what: what.into(), remedy }
}
