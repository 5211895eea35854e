//! One file of any format, whose headers have been read.

use crate::source::Source;
use crate::{Format, ScanError, Visitor, Voxel, npy, png, tiff};

pub(crate) enum Header {
    Png(png::Header),
    Tiff(tiff::Header),
    Npy(npy::Header),
}

pub(crate) struct File {
    pub source: Source,
    pub header: Header,
}

impl File {
    pub fn open(source: Source, channel: Option<usize>) -> Result<Self, ScanError> {
        let format = Format::of(&mut source.reader()?)?;
        let header = match format {
            Format::Png => Header::Png(png::Header::read(source.reader()?, channel)?),
            Format::Tiff => Header::Tiff(tiff::Header::read(&source, channel)?),
            Format::Npy => {
                crate::page::chosen(channel, 1)?;
                Header::Npy(npy::Header::read(&mut source.reader()?)?)
            }
        };
        Ok(Self { source, header })
    }

    pub fn shape(&self) -> Vec<usize> {
        match &self.header {
            Header::Png(png) => png.size.to_vec(),
            Header::Tiff(tiff) => tiff.shape(),
            Header::Npy(npy) => npy.shape.clone(),
        }
    }

    pub fn voxel(&self) -> Voxel {
        match &self.header {
            Header::Tiff(tiff) => tiff.voxel,
            _ => Voxel::default(),
        }
    }

    /// `slice` is the file's place in a folder, if it is one of several.
    pub fn visit(&self, slice: Option<usize>, visitor: &mut Visitor) -> Result<(), ScanError> {
        match &self.header {
            Header::Png(png) => png.visit(self.source.reader()?, slice, visitor),
            Header::Tiff(tiff) => tiff.visit(&self.source, slice, visitor),
            Header::Npy(npy) => npy.visit(&mut self.source.reader()?, visitor),
        }
    }
}
