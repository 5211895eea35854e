//! The shape `image`: from a file and its keys to a mask of pixels.
//!
//! The run keeps the mask, cropped, beside its case. So the filled-in case has no `crop`, `scale` or `unit`,
//! and the `origin` and `spacing` that those amount to.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use gtransnet_expression::Expression;
use gtransnet_geometry::scan;
use gtransnet_scan::{Image, ScanError, Values, Voxel, mask_to_npy};
use gtransnet_solver::{Domain, Plan};
use ndarray::ArrayD;
use toml::Value;

use super::document::Document;
use super::domain::as_flag;
use super::units::Units;
use super::values::{Checked, each, expected};
use crate::console::{exact, memory, rounded, warn};
use crate::input::table::AXES;
use crate::store::names;

const FILE: &str = "domain.file";
const INSIDE: &str = "domain.inside";
const SPACING: &str = "domain.spacing";
const ORIGIN: &str = "domain.origin";
const CHANNEL: &str = "domain.channel";

/// The memory that a pixel takes while its domain is made: the mask, its copies, and the smooth wall.
const BYTES_TO_A_PIXEL: u64 = 16;

/// Refuses, from the headers alone, to keep so many bytes of an image if they do not fit in memory.
pub fn check_memory(image: &Image, kept_bytes: u64) -> Checked<()> {
    let (needed, available) = (kept_bytes + image.decoding_bytes() as u64, Plan::available_memory());
    if needed <= available {
        return Ok(());
    }
    let shape = Vec::from_iter(image.shape().iter().map(usize::to_string)).join(" × ");
    Err(format!(
        "its {shape} pixels would need about {} of memory, and the limit leaves {}; crop it or bin its pixels",
        memory(needed),
        memory(available)
    ))
}

pub fn read(document: &mut Document) -> Result<Domain> {
    let name = document.require(FILE, |document, key| Ok(document.get(key).cloned()))?;
    let path = document.as_path(&name).map_err(|reason| document.fault(FILE, reason))?;
    let unreadable =
        |document: &Document, error| document.fault(FILE, format_args!("{}: {error}", path.display()));
    let channel = document.count(CHANNEL, 0..=usize::from(u16::MAX))?;
    let image = Image::open(&path, channel).map_err(|error| unreadable(document, error))?;
    let dimension = image.shape().len();
    if dimension == 1 {
        let reason = format!("{}: the array has one axis; give one with two or three", path.display());
        return Err(document.fault(FILE, reason));
    }

    let crop = document.get("domain.crop").map(|value| crop(document, value, image.shape())).transpose();
    let crop = crop.map_err(|reason| document.fault("domain.crop", reason))?.unwrap_or_else(|| image.whole());
    Image::check_size(&crop).map_err(|error| unreadable(document, error))?;
    check_memory(&image, BYTES_TO_A_PIXEL * crop.iter().map(|range| range.len() as u64).product::<u64>())
        .map_err(|reason| document.fault(FILE, format_args!("{}: {reason}", path.display())))?;
    let units = Units::read(document)?;
    if !document.has(SPACING) {
        let sides =
            sides(image.voxel(), dimension, &units, &path).map_err(|reason| document.fault(FILE, reason))?;
        document.set(SPACING, sides);
    }
    let (origin, spacing) = placement(document, &crop, units.scale)?;
    document.default("domain.smooth", true);
    let is_smooth = document
        .require("domain.smooth", |document, key| document.convert(key, |_, value| as_flag(value)))?;

    let test = document.formula(INSIDE, &["value"])?;
    let mask = mask(&image, &path, &crop, test).map_err(|fault| match fault {
        Fault::File(error) => unreadable(document, error),
        Fault::Choice(reason) => document.fault(INSIDE, reason),
    })?;
    let domain = scan::image(mask.view(), &origin, &spacing, is_smooth)
        .map_err(|error| document.fault(SPACING, error))?;

    document.attach(FILE, names::DOMAIN_IMAGE, mask_to_npy(mask.view()));
    document.set(INSIDE, "value > 0");
    document.set(SPACING, spacing);
    ["domain.crop", "domain.scale", CHANNEL, ORIGIN].into_iter().for_each(|key| document.remove(key));
    if origin.iter().any(|&x| x != 0.0) {
        document.set(ORIGIN, origin);
    }
    Ok(domain)
}

/// The number of pixels along each axis of a domain that was read from an image.
pub fn pixels(document: &Document, domain: &Domain) -> Option<Vec<usize>> {
    let spacing = document.as_numbers(document.get(SPACING)?).ok()?;
    let count = |axis: usize| ((domain.max()[axis] - domain.min()[axis]) / spacing[axis]).round() as usize;
    Some((0..spacing.len()).map(count).collect())
}

/// For each axis, the first pixel that is kept and the one after the last. A stack may leave out z.
fn crop(document: &Document, value: &Value, shape: &[usize]) -> Checked<Vec<Range<usize>>> {
    let pairs = value.as_array().filter(|pairs| (2..=shape.len()).contains(&pairs.len()));
    let Some(pairs) =
        pairs.filter(|pairs| pairs.iter().all(|pair| pair.as_array().is_some_and(|ends| ends.len() == 2)))
    else {
        let form = ["[x0, x1]", "[y0, y1]", "[z0, z1]"][..shape.len()].join(", ");
        return Err(expected(&format!("[{form}], in pixels"), value));
    };
    let along = |axis: usize| {
        let Some(pair) = pairs.get(axis) else { return Ok(0..shape[axis]) };
        let (name, count) = (AXES[axis], shape[axis]);
        let ends = each(pair, "end", |end| document.as_whole(end, 0..=count as i64))
            .map_err(|reason| format!("the image has {count} pixels along {name}, and {reason}"))?;
        match ends[0] < ends[1] {
            true => Ok(ends[0] as usize..ends[1] as usize),
            false => Err(format!(
                "along {name} it keeps nothing; give the first pixel, then the one after the last"
            )),
        }
    };
    (0..shape.len()).map(along).collect()
}

/// The sides of a voxel, as the file gives them.
fn sides(voxel: Voxel, dimension: usize, units: &Units, path: &Path) -> Checked<Vec<f64>> {
    let width = units.conversion(voxel.width, path)?;
    if dimension == 3 && units.converts() && voxel.width.is_some() && voxel.relative_depth.is_none() {
        let known = [1.0, voxel.relative_height].map(|side| rounded(width * side)).join(", ");
        let path = path.display();
        return Err(format!(
            "{path} does not say how far apart its slices are; add `spacing = [{known}, …]`"
        ));
    }
    let shape = [1.0, voxel.relative_height, voxel.relative_depth.unwrap_or(1.0)];
    Ok(shape[..dimension].iter().map(|side| width * side).collect())
}

/// The lower corner of the crop, and the sides of a pixel.
fn placement(document: &mut Document, crop: &[Range<usize>], scale: f64) -> Result<(Vec<f64>, Vec<f64>)> {
    let mut for_each_axis = |key: &str, default: f64| match document.numbers(key)?.unwrap_or(vec![default]) {
        numbers if numbers.len() == 1 => Ok(numbers.repeat(crop.len())),
        numbers if numbers.len() == crop.len() => Ok(numbers),
        numbers => Err(document.fault(
            key,
            format_args!("mixed dimensions: it has {} numbers; give one, or {}", numbers.len(), crop.len()),
        )),
    };
    let (origin, spacing) = (for_each_axis(ORIGIN, 0.0)?, for_each_axis(SPACING, 1.0)?);
    if let Some(&side) = spacing.iter().find(|&&side| side <= 0.0) {
        return Err(document.fault(SPACING, format_args!("has {}; give positive numbers", exact(side))));
    }
    let corner = (0..crop.len()).map(|axis| scale * (origin[axis] + spacing[axis] * crop[axis].start as f64));
    Ok((corner.collect(), spacing.iter().map(|side| scale * side).collect()))
}

enum Fault {
    File(ScanError),
    /// The choice of the pixels will not do.
    Choice(String),
}

impl From<ScanError> for Fault {
    fn from(error: ScanError) -> Self {
        Self::File(error)
    }
}

/// The pixels of the crop that pass the test, or without one those above the middle of the file's values.
fn mask(
    image: &Image,
    path: &Path,
    crop: &[Range<usize>],
    test: Option<Expression>,
) -> Result<ArrayD<bool>, Fault> {
    let middle = if test.is_none() { middle(&image.values()?, path)? } else { f64::NAN };
    let (mut has_nan, mut not_a_truth) = (false, None);
    let mask = image.map(crop, |value| {
        has_nan |= value.is_nan();
        let result = test.as_ref().map_or(f64::from(value > middle), |test| test.eval(&[value]));
        if result != 0.0 && result != 1.0 && !value.is_nan() {
            not_a_truth = Some([value, result]);
        }
        result == 1.0 && !value.is_nan()
    })?;
    if let Some([value, result]) = not_a_truth.map(|numbers| numbers.map(exact)) {
        let reason = format!("is {result} for the value {value}; give a test, such as \"value == {value}\"");
        return Err(Fault::Choice(reason));
    }
    if !mask.iter().any(|&is_inside| is_inside) {
        let part = if crop == image.whole() { "" } else { " of the crop" };
        let values = described(&image.values()?);
        return Err(Fault::Choice(format!("no pixel{part} is inside; {} holds {values}", path.display())));
    }
    if has_nan {
        warn(format_args!("{}: the pixels that are NaN are taken to be outside", path.display()));
    }
    Ok(mask)
}

/// The value above which pixels are inside. Unless the file has just two values, the user is told.
fn middle(values: &Values, path: &Path) -> Result<f64, Fault> {
    let (path, found) = (path.display(), described(values));
    let Some([least, greatest]) = values.range.filter(|[least, greatest]| least < greatest) else {
        let remedy = "check the file, or take all of it with `inside = \"value == value\"`";
        return Err(Fault::Choice(format!(
            "{path} holds {found}, so nothing tells inside from outside; {remedy}"
        )));
    };
    let middle = least / 2.0 + greatest / 2.0;
    let (taken, example) = match &values.labels {
        Some(labels) if labels.len() == 2 => return Ok(middle),
        Some(labels) => {
            let above = labels.iter().filter(|label| label.0 > middle).map(|label| exact(label.0));
            (listed(above.collect()), format!("value == {}", exact(least)))
        }
        None => (format!("those above {}", rounded(middle)), format!("value < {}", rounded(middle))),
    };
    warn(format_args!(
        "{path} holds {found}; taken as inside: {taken}. To choose, add a test such as `inside = \"{example}\"` \
         under [domain]"
    ));
    Ok(middle)
}

fn described(values: &Values) -> String {
    match (values.labels.as_deref(), values.range) {
        (_, None) => "no finite value".into(),
        (Some([(only, _)]), _) => format!("only the value {}", exact(*only)),
        (Some(labels), _) => {
            let pixels: u64 = labels.iter().map(|label| label.1).sum();
            let with_share = |&(value, count): &(f64, u64)| {
                format!("{} ({:.1}%)", exact(value), 100.0 * count as f64 / pixels as f64)
            };
            format!("the values {}", listed(labels.iter().map(with_share).collect()))
        }
        (None, Some([least, greatest])) => {
            format!("many values from {} to {}", rounded(least), rounded(greatest))
        }
    }
}

fn listed(words: Vec<String>) -> String {
    match words.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => words.concat(),
    }
}
