//! One set of data in a plot, and the marks that show it.

use std::{borrow::Borrow, collections::BTreeSet, f64::consts::TAU};

use super::canvas::{Canvas, Pen};
use super::colors::{self, INK, SERIES, WHITE};
use super::{Point, Rect, axes::Axes, polyline};
use crate::{Error, Result};

const DOT: f64 = 1.3;

/// A curve, a set of points or a set of vertical bars. Values that are not finite leave gaps.
#[derive(Clone, Debug)]
pub struct Series {
    pub(super) x: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) label: String,
    kind: Kind,
    dashed: bool,
    markers: bool,
    color: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Line,
    Points,
    /// Each two points are the ends of a bar.
    Bars,
    Guide,
    /// Like bars, for the part of a wall with this number.
    Wall(usize),
}

impl Series {
    /// A solid line through the points (`x`, `y`), in the plot's next colour.
    pub fn new(
        x: impl IntoIterator<Item = impl Borrow<f64>>,
        y: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Self {
        let x = x.into_iter().map(|value| *value.borrow()).collect();
        let y = y.into_iter().map(|value| *value.borrow()).collect();
        Self { x, y, label: String::new(), kind: Kind::Line, dashed: false, markers: false, color: None }
    }

    /// Black vertical bars, each given as `[x, low, high]`.
    pub fn ranges(bars: impl IntoIterator<Item = [f64; 3]>) -> Self {
        let (x, y): (Vec<_>, Vec<_>) =
            bars.into_iter().flat_map(|[x, low, high]| [(x, low), (x, high)]).unzip();
        Self { kind: Kind::Bars, ..Self::new(x, y) }
    }

    /// Thick bars from `low` to `high` at the `places` of a part of a wall in 1D.
    pub(super) fn wall(part: usize, places: impl Iterator<Item = f64>, [low, high]: [f64; 2]) -> Self {
        Self { kind: Kind::Wall(part), ..Self::ranges(places.map(|x| [x, low, high])) }
    }

    /// A thin dashed guide for logarithmic axes: y ∝ x^`order` from the point `from` to x = `to`.
    pub fn slope(order: f64, from: [f64; 2], to: f64) -> Self {
        let ratios = (0..=32).map(|step| (to / from[0]).powf(f64::from(step) / 32.0));
        let line = Self::new(
            ratios.clone().map(|ratio| from[0] * ratio),
            ratios.map(|ratio| from[1] * ratio.powf(order)),
        );
        Self { kind: Kind::Guide, dashed: true, ..line }
    }

    /// Names the series in the legend. A slope's name is written beside it.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    /// Dashes the line.
    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    /// Marks each point on the line. The shape goes with the colour, in every panel.
    pub fn markers(self) -> Self {
        Self { markers: true, ..self }
    }

    /// Draws open markers and no line.
    pub fn points_only(self) -> Self {
        Self { kind: Kind::Points, markers: true, ..self }
    }

    /// Picks a colour: 0 blue, 1 vermilion, 2 green, 3 purple, 4 orange, 5 sky blue, 6 black, and round again.
    pub fn color(self, index: usize) -> Self {
        Self { color: Some(index), ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        Error::check_length("y values in a series, one for each x", self.x.len(), self.y.len())
    }

    pub(super) fn is_guide(&self) -> bool {
        self.kind == Kind::Guide
    }

    /// Whether the series takes a turn in the cycle of colours.
    pub(super) fn is_data(&self) -> bool {
        matches!(self.kind, Kind::Line | Kind::Points)
    }

    /// Whether its marks would be cut by a frame that fits the data tightly.
    pub(super) fn needs_padding(&self) -> bool {
        self.markers || self.kind != Kind::Line
    }

    /// The marks of the `turn`th series of a plot.
    pub(super) fn trace(&self, turn: usize, axes: &Axes) -> Trace {
        let points = Vec::from_iter(self.x.iter().zip(&self.y).map(|(&x, &y)| axes.place([x, y])));
        let visible = |point: &Point| axes.area.grown(0.01).contains(*point);
        let mut trace = self.blank_trace(turn);
        match self.kind {
            Kind::Points => {}
            // Rounding error that drops to zero would fill the panel with strokes; dots show its levels.
            Kind::Line if axes.y.gap.is_some() && self.drops_to_zero() > 0 => {
                let spot = |point: Point| point.map(|length| (length / DOT).round() as i64);
                let mut taken = BTreeSet::new();
                let dots = points.iter().filter(|point| visible(point) && taken.insert(spot(**point)));
                trace.lines = dots.map(|&[x, y]| vec![[x - DOT / 2.0, y], [x + DOT / 2.0, y]]).collect();
                trace.pen = Pen::solid(trace.pen.color, DOT);
            }
            Kind::Bars => {
                for ends in points.chunks(2) {
                    trace.lines.extend(polyline::clip(ends, axes.area));
                    trace.lines.extend(ends.iter().filter(|end| visible(end)).map(cap));
                }
            }
            Kind::Wall(part) => {
                trace.lines = points.chunks(2).flat_map(|ends| polyline::clip(ends, axes.area)).collect();
                trace.pen = Pen::solid(colors::part(part), 3.0);
            }
            Kind::Line | Kind::Guide => {
                trace.lines =
                    polyline::clip(&points, axes.area).iter().map(|piece| polyline::thin(piece)).collect();
                // A point between two gaps has no line to show it.
                let runs = points.split(|point| point.iter().any(|length| length.is_nan()));
                trace.markers = runs.filter(|run| run.len() == 1).map(|run| run[0]).filter(visible).collect();
            }
        }
        if self.markers {
            trace.markers = points.into_iter().filter(visible).collect();
        }
        trace.markers.dedup_by(|a, b| (a[0] - b[0]).hypot(a[1] - b[1]) < 0.4);
        trace
    }

    /// The series's sample in a legend, centred in `area`.
    pub(super) fn sample(&self, turn: usize, area: Rect) -> Trace {
        let mut trace = self.blank_trace(turn);
        let (bottom, top) = (area.at([0.5, 0.15]), area.at([0.5, 0.85]));
        trace.lines = match self.kind {
            Kind::Points | Kind::Wall(_) => vec![],
            Kind::Bars => vec![vec![bottom, top], cap(&bottom), cap(&top)],
            Kind::Line | Kind::Guide => vec![vec![area.at([0.0, 0.5]), area.at([1.0, 0.5])]],
        };
        trace.markers.extend(self.markers.then(|| area.at([0.5, 0.5])));
        trace
    }

    fn drops_to_zero(&self) -> usize {
        self.y.windows(2).filter(|pair| pair[0] > 0.0 && pair[1] == 0.0).count()
    }

    fn blank_trace(&self, turn: usize) -> Trace {
        let color =
            self.color.or(self.is_data().then_some(turn)).map_or(INK, |index| SERIES[index % SERIES.len()]);
        let width = match self.kind {
            Kind::Line if self.x.len() <= 2000 => 1.2,
            Kind::Guide => 0.7,
            _ => 0.9,
        };
        // Dashes tell curves apart once the colours have gone round.
        let dashed =
            self.dashed || (self.kind == Kind::Line && self.color.is_none() && turn / SERIES.len() % 2 == 1);
        let pen = Pen { color, width, dashed };
        Trace {
            lines: vec![],
            markers: vec![],
            pen,
            shape: self.color.unwrap_or(turn),
            open: self.kind == Kind::Points,
        }
    }
}

fn cap(&[x, y]: &Point) -> Vec<Point> {
    vec![[x - 2.2, y], [x + 2.2, y]]
}

/// A series as it lies on the page.
pub struct Trace {
    pub lines: Vec<Vec<Point>>,
    pub markers: Vec<Point>,
    pen: Pen,
    shape: usize,
    open: bool,
}

impl Trace {
    pub fn draw(&self, canvas: &Canvas) -> Result<()> {
        self.lines.iter().try_for_each(|line| canvas.line(line, self.pen))?;
        self.markers.iter().try_for_each(|&centre| match self.open {
            true => canvas.outline(&marker(self.shape, centre, 1.45), Pen::solid(self.pen.color, 0.7)),
            false => canvas.fill(&marker(self.shape, centre, 1.0), self.pen.color),
        })
    }

    pub fn touches(&self, area: Rect) -> bool {
        let mut segments = self.lines.iter().flat_map(|line| line.windows(2));
        self.markers.iter().any(|&centre| area.grown(3.0).contains(centre))
            || segments.any(|pair| polyline::clip_segment(pair[0], pair[1], area).is_some())
    }
}

/// A black cross in a white casing, which shows on any colour and looks like no part of a domain.
pub fn draw_cross(canvas: &Canvas, [x, y]: Point) -> Result<()> {
    for (pen, arm) in [(Pen::solid(WHITE, 2.0), 2.7), (Pen::solid(INK, 0.9), 2.3)] {
        canvas.line(&[[x - arm, y - arm], [x + arm, y + arm]], pen)?;
        canvas.line(&[[x - arm, y + arm], [x + arm, y - arm]], pen)?;
    }
    Ok(())
}

/// The corners of a disk that is small enough for ten to look round.
pub fn disk([x, y]: Point, radius: f64) -> Vec<Point> {
    let angles = (0..10).map(|corner| TAU * f64::from(corner) / 10.0);
    angles.map(|angle| [x + radius * angle.cos(), y + radius * angle.sin()]).collect()
}

/// The marker of each colour in turn, all of about the same weight.
fn marker(shape: usize, [x, y]: Point, size: f64) -> Vec<Point> {
    let (circle, square, diamond) = ((20, 2.1, 0.0), (4, 2.6, 0.125), (4, 2.6, 0.0));
    let [up, down, right] = [0.0, 0.5, 0.25].map(|turn| (3, 2.8, turn));
    let (corners, radius, start) = [circle, square, up, diamond, down, right, diamond][shape % SERIES.len()];
    let corner = |index: i32| {
        let (sin, cos) = (TAU * (start + f64::from(index) / f64::from(corners))).sin_cos();
        [x + size * radius * sin, y - size * radius * cos]
    };
    (0..corners).map(corner).collect()
}
