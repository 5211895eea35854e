//! The size of the page, and the length that a user unit stands for.

use roxmltree::Node;
use svgtypes::{Length, LengthUnit, ViewBox};

use super::surrounds;
use crate::clusters::extent;
use crate::drawing::{Affine, Point};

/// The pixels in an inch, as SVG defines them, and the metres.
const INCH: f64 = 96.0;
const METRES_IN_A_PIXEL: f64 = 0.0254 / INCH;

/// Exporters round the size of the page, by less than this share of it.
const ROUNDING: f64 = 1e-3;

pub struct Page {
    /// The width and height in user units, where the file gives them.
    sides: [Option<f64>; 2],
    /// The metres in a user unit, if the page is measured in anything but pixels.
    pub unit: Option<f64>,
}

impl Page {
    pub fn of(root: Node) -> Self {
        let lengths = ["width", "height"].map(|name| root.attribute(name)?.trim().parse::<Length>().ok());
        let pixels = lengths.map(|length| length.and_then(in_pixels));
        let sides = view_box(root).map_or(pixels, |view| [Some(view.w), Some(view.h)]);
        let unit = |axis: usize| {
            lengths[axis].filter(|length| !matches!(length.unit, LengthUnit::None | LengthUnit::Px))?;
            Some(METRES_IN_A_PIXEL * pixels[axis]? / sides[axis]?).filter(|metres| *metres > 0.0)
        };
        let is_stretched = root.attribute("preserveAspectRatio") == Some("none");
        let unit = match [0, 1].map(unit) {
            [Some(across), Some(down)] if is_stretched && (across / down - 1.0).abs() > ROUNDING => None,
            // A viewer fits the whole view into the page.
            units => units.into_iter().flatten().reduce(f64::min),
        };
        Self { sides, unit }
    }

    /// From the top left corner with y down, to the lower left with y up.
    pub fn upright(&self) -> Affine {
        Affine::shift([0.0, self.sides[1].unwrap_or(0.0)]).after(Affine::scaling([1.0, -1.0]))
    }

    /// The lower and upper corner. The page has no end along a side that is not given.
    pub fn bounds(&self) -> [Point; 2] {
        [
            self.sides.map(|side| side.map_or(f64::MIN, |_| 0.0)),
            self.sides.map(|side| side.unwrap_or(f64::MAX)),
        ]
    }

    fn slack(&self) -> f64 {
        ROUNDING * self.sides.into_iter().flatten().fold(0.0, f64::max)
    }

    pub fn holds(&self, bounds: [Point; 2]) -> bool {
        surrounds(self.bounds(), bounds, self.slack())
    }

    pub fn meets(&self, [min, max]: [Point; 2]) -> bool {
        surrounds(self.bounds(), [max, min], 0.0)
    }

    /// Whether the points are the corners of a box that covers the page.
    pub fn is_covered_by(&self, points: &[Point]) -> bool {
        let [min, max] = extent(points);
        let is_at_an_end = |x: f64, axis: usize| (x - min[axis]).min(max[axis] - x) <= self.slack();
        points.len() >= 5
            && surrounds([min, max], self.bounds(), self.slack())
            && points.iter().all(|point| is_at_an_end(point[0], 0) && is_at_an_end(point[1], 1))
    }
}

pub fn view_box(root: Node) -> Option<ViewBox> {
    root.attribute("viewBox")?.trim().parse().ok()
}

fn in_pixels(Length { number, unit }: Length) -> Option<f64> {
    let pixels = match unit {
        LengthUnit::None | LengthUnit::Px => 1.0,
        LengthUnit::In => INCH,
        LengthUnit::Cm => INCH / 2.54,
        LengthUnit::Mm => INCH / 25.4,
        LengthUnit::Pt => INCH / 72.0,
        LengthUnit::Pc => INCH / 6.0,
        _ => return None,
    };
    Some(number * pixels)
}
