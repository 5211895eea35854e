//! PNG files, as a viewer shows them.

use std::io::{BufRead, Seek};

use png::{ColorType, Decoder, DecodingError, Reader, Transformations};

use crate::error::unsupported;
use crate::page::{Page, Pixel};
use crate::sample::{Kind, Sample};
use crate::{MOST_PIXELS, ScanError, Visitor, check_pixels};

impl From<DecodingError> for ScanError {
    fn from(error: DecodingError) -> Self {
        match error {
            DecodingError::IoError(error) => error.into(),
            other => Self::Damaged(other.to_string()),
        }
    }
}

pub(crate) struct Header {
    pub size: [usize; 2],
    pub page_bytes: usize,
    pixel: Pixel,
}

impl Header {
    pub fn read(mut source: impl BufRead + Seek, channel: Option<usize>) -> Result<Self, ScanError> {
        let (width, height) = Decoder::new(&mut source).read_header_info()?.size();
        let size = [width as usize, height as usize];
        check_pixels("the picture", &size, MOST_PIXELS)?;
        source.rewind()?;
        let reader = reader(source)?;
        if reader.info().animation_control.is_some_and(|animation| animation.num_frames > 1) {
            return Err(unsupported("an animated PNG", "save a stack as TIFF"));
        }
        let (colour, depth) = reader.output_color_type();
        let sample = Sample::new(Kind::Unsigned, depth as usize, true).expect("a depth of PNG");
        let count = colour.samples();
        let pixel = Pixel::new(sample, count, count >= 3, count.is_multiple_of(2), channel)?;
        Ok(Self {
            size,
            page_bytes: reader.output_buffer_size().ok_or(DecodingError::LimitsExceeded)?,
            pixel,
        })
    }

    pub fn visit(
        &self,
        source: impl BufRead + Seek,
        slice: Option<usize>,
        visitor: &mut Visitor,
    ) -> Result<(), ScanError> {
        let (mut reader, mut bytes) = (reader(source)?, vec![0; self.page_bytes]);
        let frame = reader.next_frame(&mut bytes)?;
        reader.finish()?;
        if [frame.width as usize, frame.height as usize] != self.size {
            return Err(ScanError::Damaged("its picture does not fill its frame".into()));
        }
        Page { bytes: &bytes, size: self.size, pixel: self.pixel, is_reversed: [false, true] }
            .visit(slice, visitor);
        Ok(())
    }
}

fn reader<R: BufRead + Seek>(mut source: R) -> Result<Reader<R>, ScanError> {
    let info = Decoder::new(&mut source).read_info()?.info().clone();
    source.rewind()?;
    let mut decoder = Decoder::new(source);
    // Expanding would turn the 0 and 1 of a mask into 0 and 255, so it is kept for what needs it.
    if info.color_type == ColorType::Indexed || info.trns.is_some() {
        decoder.set_transformations(Transformations::EXPAND);
    }
    Ok(decoder.read_info()?)
}
