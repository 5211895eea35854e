//! An initial field from an image or a `.npy`, stretched over the bounding box.

use std::path::Path;

use anyhow::Result;
use gtransnet_scan::{Format, Image, ScanError};
use gtransnet_solver::{Domain, Formula};
use ndarray::ArrayD;

use super::Start;
use crate::case::document::Document;
use crate::case::image;
use crate::console::{exact, warn};

/// The run keeps a copy of the file, so that must fit in memory: a `.npy` of doubles with the most pixels.
const MOST_BYTES: u64 = 8 * gtransnet_scan::MOST_PIXELS + (1 << 20);

pub fn read(document: &mut Document, path: &Path, domain: &Domain, start: Start) -> Result<Formula> {
    let [file_key, range_key] = ["file", "range"].map(|name| start.key(name));
    let range = match document.numbers(&range_key)?.as_deref() {
        None => None,
        Some(&[least, greatest]) => Some([least, greatest]),
        Some(_) => {
            return Err(document.fault(&range_key, "give two numbers: u for the least and greatest values"));
        }
    };
    let name = path.display();
    let fault = |reason: &dyn std::fmt::Display| document.fault(&file_key, format_args!("{name}: {reason}"));
    let image = Image::open(path, None).map_err(|error| match error {
        ScanError::Channels { count } => {
            fault(&format_args!("it has {count} channels; save one of them alone"))
        }
        error => fault(&error),
    })?;
    let (axes, needed) = (image.shape().len(), domain.dimension());
    if axes != needed {
        return Err(fault(&format_args!(
            "mixed dimensions: it has {axes} axes, and the domain has {needed}"
        )));
    }
    let file_bytes = path.metadata().map_or(0, |file| file.len());
    if file_bytes > MOST_BYTES {
        return Err(fault(&format_args!(
            "larger than the limit of {} MiB; bin its pixels",
            MOST_BYTES >> 20
        )));
    }
    Image::check_size(&image.whole()).map_err(|error| fault(&error))?;
    // The values are held twice while they are put in order.
    let value_bytes = 2 * size_of::<f64>() as u64 * image.shape().iter().product::<usize>() as u64;
    image::check_memory(&image, file_bytes + value_bytes).map_err(|reason| fault(&reason))?;
    let values = image.map(&image.whole(), |value| value).map_err(|error| fault(&error))?;
    let contents = std::fs::read(path).map_err(|error| fault(&error))?;
    // An array lies on nodes as a snapshot does, unless it goes pixel for pixel with the domain's own image.
    let is_on_nodes =
        image.format() == Format::Npy && image::pixels(document, domain).as_deref() != Some(image.shape());
    let mut picture = Picture::new(values, domain, is_on_nodes);
    let [least, greatest] = picture.range().map_err(|reason| fault(&reason))?;

    let range = range.or_else(|| {
        image.has_grey_levels().then(|| {
            warn(format_args!(
                "{name}: its least value is taken as u = -1 and its greatest as 1. To choose, add \
                 `range = [-1, 1]` under [{}]",
                start.table,
            ));
            [-1.0, 1.0]
        })
    });
    if let Some(range) = range {
        if least == greatest {
            return Err(fault(&format_args!(
                "it holds only the value {}; give a number as `u`",
                exact(least)
            )));
        }
        picture
            .values
            .iter_mut()
            .for_each(|value| *value = mix(range, (*value - least) / (greatest - least)));
        document.set(&range_key, range.to_vec());
    }
    if let missing @ 1.. = picture.missing_within(domain) {
        warn(format_args!(
            "{name}: u has no value inside the domain, so it is taken from the points around ({missing} of {} points)",
            picture.values.len()
        ));
    }
    picture.fill_gaps();

    let extension = match image.format() {
        Format::Png => "png",
        Format::Tiff => "tiff",
        Format::Npy => "npy",
    };
    start.keep(document, extension, contents);
    Ok(Formula::of_place(move |x| picture.interpolate(x, 0, 0)))
}

/// The value at a share of the way between two. It never passes them, since they may be a potential's bounds.
fn mix([from, to]: [f64; 2], share: f64) -> f64 {
    (from + share * (to - from)).clamp(from.min(to), from.max(to))
}

/// Values on an even grid, the last axis running fastest.
struct Picture {
    values: Vec<f64>,
    axes: Vec<Ticks>,
}

/// Where the values lie along one axis.
struct Ticks {
    first: f64,
    step: f64,
    count: usize,
    stride: usize,
}

impl Picture {
    /// The values lie on nodes that reach from face to face of the bounding box, or else at the centres of pixels.
    fn new(values: ArrayD<f64>, domain: &Domain, is_on_nodes: bool) -> Self {
        let ticks = |axis: usize| {
            let (min, count) = (domain.min()[axis], values.shape()[axis]);
            let steps = if is_on_nodes { (count - 1).max(1) } else { count };
            let step = (domain.max()[axis] - min) / steps as f64;
            let stride = values.shape()[axis + 1..].iter().product();
            Ticks { first: if is_on_nodes { min } else { min + step / 2.0 }, step, count, stride }
        };
        Self { axes: (0..values.ndim()).map(ticks).collect(), values: values.iter().copied().collect() }
    }

    /// The least and greatest value, passing over NaN.
    fn range(&self) -> Result<[f64; 2], &'static str> {
        let widened = |[least, greatest]: [f64; 2], &value: &f64| [least.min(value), greatest.max(value)];
        match self.values.iter().fold([f64::NAN; 2], widened) {
            [least, _] if least.is_nan() => Err("every value is NaN; give u at points of the domain"),
            [least, greatest] if (greatest - least).is_finite() => Ok([least, greatest]),
            _ => Err("it holds an infinite value; give finite ones, or NaN where there is none"),
        }
    }

    /// A snapshot is NaN outside its domain, which may not be this one.
    fn missing_within(&self, domain: &Domain) -> usize {
        let place = |node: usize| -> Vec<f64> {
            self.axes
                .iter()
                .map(|axis| axis.first + axis.step * (node / axis.stride % axis.count) as f64)
                .collect()
        };
        (0..self.values.len())
            .filter(|&node| self.values[node].is_nan() && domain.contains(&place(node)))
            .count()
    }

    fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        let along = move |&Ticks { count, stride, .. }: &Ticks| {
            let position = node / stride % count;
            [(position > 0).then(|| node - stride), (position + 1 < count).then(|| node + stride)]
        };
        self.axes.iter().flat_map(along).flatten()
    }

    /// Gives each NaN the mean of its known neighbours, layer by layer.
    fn fill_gaps(&mut self) {
        let mut candidates: Vec<usize> =
            (0..self.values.len()).filter(|&node| self.values[node].is_nan()).collect();
        while !candidates.is_empty() {
            let mean_around = |node: usize| {
                let known =
                    self.neighbours(node).map(|other| self.values[other]).filter(|value| !value.is_nan());
                let running = |mean: Option<f64>, (index, value)| {
                    Some(mean.map_or(value, |mean| mix([mean, value], 1.0 / (index + 1) as f64)))
                };
                Some((node, known.enumerate().fold(None, running)?))
            };
            let layer: Vec<(usize, f64)> = candidates.into_iter().filter_map(mean_around).collect();
            layer.iter().for_each(|&(node, mean)| self.values[node] = mean);
            let beyond = layer.iter().flat_map(|&(node, _)| self.neighbours(node));
            candidates = beyond.filter(|&node| self.values[node].is_nan()).collect();
            candidates.sort_unstable();
            candidates.dedup();
        }
    }

    /// Linear along `axis` and the later ones, among the values from number `first` on.
    fn interpolate(&self, x: &[f64], axis: usize, first: usize) -> f64 {
        let Some(ticks) = self.axes.get(axis) else { return self.values[first] };
        let position = ((x[axis] - ticks.first) / ticks.step).clamp(0.0, (ticks.count - 1) as f64);
        let around = [position.floor(), position.ceil()];
        let values = around.map(|node| self.interpolate(x, axis + 1, first + node as usize * ticks.stride));
        mix(values, position - around[0])
    }
}
