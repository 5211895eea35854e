//! What ImageJ, OME and Python's tifffile say of a stack in the description of its first page.

use tiff_reader::Ifd;

use crate::error::unsupported;
use crate::{ScanError, Voxel, metres_in};

const IMAGE_DESCRIPTION: u16 = 270;
/// The pixels to a unit, along x and y.
const RESOLUTIONS: [u16; 2] = [282, 283];

#[derive(Default)]
pub(super) struct Description {
    /// The axes that the pages run along, the fastest first: each letter with its length. `C` is for channels.
    pub axes: Vec<(char, usize)>,
    pub voxel: Voxel,
    /// What ImageJ adds to a stored number.
    pub offset: f64,
}

impl Description {
    pub fn read(first: &Ifd) -> Result<Self, ScanError> {
        let text = first.tag(IMAGE_DESCRIPTION).and_then(|tag| tag.value.as_str()).unwrap_or_default();
        let mut description = if text.starts_with("ImageJ=") {
            imagej(text, first)
        } else if text.contains("<OME") || text.contains(":OME ") {
            ome(text, first)?
        } else {
            Self { axes: tifffile_axes(text, first).unwrap_or_default(), ..Self::default() }
        };
        description.axes.retain(|&(_, length)| length > 1);
        Ok(description)
    }
}

/// Lines such as `slices=6`.
fn imagej(text: &str, first: &Ifd) -> Description {
    let entry =
        |key: &str| text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('=')).map(str::trim);
    let number = |key: &str| entry(key)?.parse::<f64>().ok();
    let axis = |(letter, key)| Some((letter, entry(key)?.parse().ok()?));
    let mut axes =
        Vec::from_iter([('C', "channels"), ('Z', "slices"), ('T', "frames")].into_iter().filter_map(axis));
    if axes.is_empty() {
        axes.extend(axis(('Z', "images")));
    }
    // ImageJ keeps signed numbers as unsigned ones, with a calibration that takes the shift back.
    let is_signed = [number("cf"), number("c0"), number("c1")] == [0.0, -32768.0, 1.0].map(Some);

    let [across, down] = RESOLUTIONS.map(|tag| first.tag(tag)?.value.as_f64_vec()?.first().copied());
    // A picture that came with a printer's dots to the inch keeps them when ImageJ saves it.
    let is_for_print = entry("unit") == Some("inch")
        && entry("spacing").is_none()
        && across.is_some_and(|dots| dots > 71.0 && (dots - dots.round()).abs() < 0.05);
    let metres = |key: &str| metres_in(entry(key).or(entry("unit"))?);
    // ImageJ leaves out a spacing of one unit, and that of a lone slice.
    let is_calibrated_stack = entry("unit").is_some() && number("slices").is_some_and(|slices| slices > 1.0);
    let voxel = Voxel::new([
        (across.map(f64::recip).filter(|_| !is_for_print), metres("unit")),
        (down.map(f64::recip), metres("yunit")),
        (number("spacing").or(is_calibrated_stack.then_some(1.0)), metres("zunit")),
    ]);
    Description { axes, voxel, offset: if is_signed { -32768.0 } else { 0.0 } }
}

/// XML, with all that matters in the attributes of `<Pixels>`.
fn ome(text: &str, first: &Ifd) -> Result<Description, ScanError> {
    let document = roxmltree::Document::parse(text.trim())
        .map_err(|error| ScanError::Damaged(format!("its OME description cannot be read: {error}")))?;
    let images = Vec::from_iter(document.descendants().filter(|node| node.tag_name().name() == "Pixels"));
    let pixels = match images[..] {
        [] => return Ok(Description::default()),
        [pixels] => pixels,
        _ => return Err(unsupported("an OME file with several images", "save the one to be used alone")),
    };
    let axis = |letter: char| {
        let length: usize = pixels.attribute(&*format!("Size{letter}"))?.parse().ok()?;
        // The colours of a pixel count as channels, but share a page.
        Some((
            letter,
            if letter == 'C' { length / usize::from(first.samples_per_pixel().max(1)) } else { length },
        ))
    };
    let side = |letter: char| {
        let size = pixels.attribute(&*format!("PhysicalSize{letter}")).and_then(|size| size.parse().ok());
        (size, metres_in(pixels.attribute(&*format!("PhysicalSize{letter}Unit")).unwrap_or("µm")))
    };
    let order = pixels.attribute("DimensionOrder").unwrap_or("XYCZT");
    let axes = order.chars().skip(2).filter_map(axis).collect();
    Ok(Description { axes, voxel: Voxel::new(['X', 'Y', 'Z'].map(side)), offset: 0.0 })
}

/// The array that was saved, as in `{"shape": [2, 6, 18, 24], "axes": "CZYX"}`.
fn tifffile_axes(text: &str, first: &Ifd) -> Option<Vec<(char, usize)>> {
    let between = |start: &str, end: char| text.split_once(start)?.1.split(end).next();
    let lengths = between("\"shape\": [", ']')?.split(',').map(|length| length.trim().parse().ok());
    let letters = between("\"axes\": \"", '"').unwrap_or_default().chars().chain(std::iter::repeat('Z'));
    let mut axes: Vec<(char, usize)> = letters.zip(lengths.collect::<Option<Vec<_>>>()?).collect();
    // The last axes lie within a page. If they do not fit it, the description is that of another picture.
    let mut within =
        first.width() as usize * first.height() as usize * usize::from(first.samples_per_pixel());
    while within > 1 {
        let (_, length) = axes.pop().filter(|&(_, length)| within.is_multiple_of(length))?;
        within /= length;
    }
    axes.reverse();
    Some(axes)
}
