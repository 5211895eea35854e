//! PNG files.

use std::io::{BufRead, Seek};

use png::{ColorType, Decoder, DecodingError, Transformations};

use crate::error::unsupported;
use crate::page::{Colour, Page};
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

pub(crate) fn shape(source: impl BufRead + Seek) -> Result<Vec<usize>, ScanError> {
    let (width, height) = Decoder::new(source).read_header_info()?.size();
    let shape = vec![width as usize, height as usize];
    check_pixels("the picture", &shape, MOST_PIXELS)?;
    Ok(shape)
}

pub(crate) fn visit(source: &mut (impl BufRead + Seek), visitor: &mut Visitor) -> Result<(), ScanError> {
    let info = Decoder::new(&mut *source).read_info()?.info().clone();
    if info.animation_control.is_some_and(|animation| animation.num_frames > 1) {
        return Err(unsupported("an animated PNG", "save a stack as TIFF"));
    }
    source.rewind()?;
    let mut decoder = Decoder::new(source);
    // Expanding would turn the 0 and 1 of a mask into 0 and 255, so it is kept for what needs it.
    if info.color_type == ColorType::Indexed || info.trns.is_some() {
        decoder.set_transformations(Transformations::EXPAND);
    }
    let mut reader = decoder.read_info()?;
    let mut bytes = vec![0; reader.output_buffer_size().ok_or(DecodingError::LimitsExceeded)?];
    let frame = reader.next_frame(&mut bytes)?;
    reader.finish()?;
    if (frame.width, frame.height) != info.size() {
        return Err(ScanError::Damaged("its picture does not fill its frame".into()));
    }
    let channels = frame.color_type.samples();
    let page = Page {
        bytes: &bytes,
        size: [frame.width as usize, frame.height as usize],
        sample: Sample::new(Kind::Unsigned, frame.bit_depth as usize, true).expect("a depth of PNG"),
        channels,
        is_planar: false,
        colour: if channels < 3 { Colour::Grey } else { Colour::Rgb },
        alpha: channels.is_multiple_of(2).then(|| channels - 1),
        is_reversed: [false, true],
    };
    page.visit_alone(visitor);
    Ok(())
}
