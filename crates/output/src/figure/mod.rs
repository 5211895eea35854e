//! Figures. Panels are drawn with plotters onto a back end that records shapes (`canvas`); the shapes are
//! then written as SVG (`svg`) or painted (`raster`). Lengths are in points, with y downwards.

mod animation;
mod arrows;
mod axes;
mod body;
mod cage;
mod canvas;
mod colors;
mod compose;
mod contour;
mod curves;
mod fields;
mod interpolation;
mod isosurface;
mod layout;
mod legend;
mod map;
mod mixture;
mod parts;
mod picture;
mod polyline;
mod raster;
mod scale;
mod series;
mod shading;
mod solid;
mod svg;
mod text;
mod ticks;
mod units;
mod volume;

pub use animation::{Animation, Frame};
pub use arrows::Arrows;
pub use curves::{CurveFigure, Plot};
pub use fields::{FieldFigure, Snapshot};
pub use mixture::Mixture;
pub use parts::WallPart;
pub use picture::{Picture, Quality};
pub use scale::Axis;
pub use series::Series;
pub use solid::{Cut, Solid, View};
pub use units::with_unit;

const AXES: [&str; 3] = ["x", "y", "z"];

type Point = [f64; 2];

/// An upright rectangle on the page.
#[derive(Clone, Copy, Debug)]
struct Rect {
    left: f64,
    top: f64,
    width: f64,
    height: f64,
}

impl Rect {
    fn new([left, top]: Point, [width, height]: Point) -> Self {
        Self { left, top, width, height }
    }

    fn right(&self) -> f64 {
        self.left + self.width
    }

    fn bottom(&self) -> f64 {
        self.top + self.height
    }

    /// The point at these fractions of the width and height, from the lower left corner.
    fn at(&self, [x, y]: Point) -> Point {
        [self.left + x * self.width, self.bottom() - y * self.height]
    }

    fn grown(&self, by: f64) -> Self {
        Self::new([self.left - by, self.top - by], [self.width + 2.0 * by, self.height + 2.0 * by])
    }

    fn contains(&self, [x, y]: Point) -> bool {
        (self.left..=self.right()).contains(&x) && (self.top..=self.bottom()).contains(&y)
    }

    fn corners(&self) -> [Point; 4] {
        [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|corner| self.at(corner))
    }
}
