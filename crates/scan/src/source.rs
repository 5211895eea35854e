//! Where the bytes of a file are. A file is open only while it is read, since a folder may hold thousands.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Seek};
use std::path::PathBuf;

pub(crate) enum Source {
    Path(PathBuf),
    Bytes(Vec<u8>),
}

pub(crate) trait Reader: BufRead + Seek {}

impl<R: BufRead + Seek> Reader for R {}

impl Source {
    pub fn reader(&self) -> io::Result<Box<dyn Reader + '_>> {
        Ok(match self {
            Self::Path(path) => Box::new(BufReader::new(File::open(path)?)),
            Self::Bytes(bytes) => Box::new(Cursor::new(bytes)),
        })
    }
}
