//! The region that filled shapes cover, when each is painted over those before it.

use std::collections::HashMap;

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay::Overlay;
use i_overlay::core::overlay_rule::OverlayRule::{self, Difference, Intersect, Union};
use i_overlay::i_float::int::point::IntPoint;
use usvg::Color;

use super::page::Page;
use super::shapes::{Shape, Stencil};
use crate::drawing::{Point, Polyline, Ring};

/// Points are put on one grid of whole numbers with this many bits, so that no operation moves them again.
const GRID_BITS: f64 = 50.0;

/// Outlines that run anticlockwise and holes that run clockwise.
type Region = Vec<Vec<IntPoint<i64>>>;

/// A filled shape, which adds to the region or takes from it.
pub struct Coat<'a> {
    pub shape: &'a Shape,
    pub erases: bool,
}

/// The rings around what the coats leave painted on the page.
pub fn rings(coats: &[Coat], stencils: &[Stencil], polylines: &[Polyline], page: &Page) -> Vec<Ring> {
    let largest =
        polylines.iter().flat_map(|line| line.points.as_flattened()).fold(1e-60, |most, x| x.abs().max(most));
    let mut canvas =
        Canvas { polylines, scale: (GRID_BITS - largest.log2().ceil()).exp2(), stencils: Vec::new() };
    for Stencil { shapes, is_by_brightness } in stencils {
        let is_dark = |ink: Color| u32::from(ink.red) + u32::from(ink.green) + u32::from(ink.blue) < 3 * 128;
        let coats = shapes.iter().filter_map(|shape| {
            Some(Coat { shape, erases: shape.fill?.ink.is_some_and(is_dark) && *is_by_brightness })
        });
        let [opening, _] = canvas.painted_and_erased(&Vec::from_iter(coats));
        canvas.stencils.push(opening);
    }
    let [painted, _] = canvas.painted_and_erased(coats);
    let [[left, bottom], [right, top]] =
        page.bounds().map(|corner| corner.map(|x| x.clamp(-largest, largest)));
    let sheet = canvas.on_grid(&[[left, bottom], [right, bottom], [right, top], [left, top]]);

    let mut lines = HashMap::new();
    for polyline in polylines {
        lines.extend(canvas.on_grid(&polyline.points).into_iter().map(|at| ((at.x, at.y), polyline.line)));
    }
    let ring = |contour: Vec<IntPoint<i64>>| {
        let known = Vec::from_iter(contour.iter().map(|at| lines.get(&(at.x, at.y)).copied()));
        // Where two shapes cross, a vertex is on no line of the file.
        let any = known.iter().flatten().next().copied().unwrap_or(coats[0].shape.line);
        Ring {
            vertices: contour.iter().map(|at| [at.x, at.y].map(|x| x as f64 / canvas.scale)).collect(),
            lines: known.into_iter().map(|line| line.unwrap_or(any)).collect(),
        }
    };
    combined(&painted, Intersect, &vec![sheet]).into_iter().map(ring).collect()
}

struct Canvas<'a> {
    polylines: &'a [Polyline],
    /// The steps of the grid in a unit. It is a power of two, so round numbers stay round.
    scale: f64,
    /// What each stencil lets through.
    stencils: Vec<Region>,
}

impl Canvas<'_> {
    fn on_grid(&self, points: &[Point]) -> Vec<IntPoint<i64>> {
        points.iter().map(|[x, y]| IntPoint::new((x * self.scale) as i64, (y * self.scale) as i64)).collect()
    }

    /// What some coats leave painted, and what they erase of all before them. Halving keeps the cost near linear.
    fn painted_and_erased(&self, coats: &[Coat]) -> [Region; 2] {
        match coats {
            [] => Default::default(),
            [Coat { shape, erases: false }] => [self.covered_by(shape), Region::new()],
            [Coat { shape, erases: true }] => [Region::new(), self.covered_by(shape)],
            _ => {
                let (early, late) = coats.split_at(coats.len() / 2);
                let [[under, erased_first], [over, erased]] =
                    [early, late].map(|half| self.painted_and_erased(half));
                let left_over = combined(&under, Difference, &erased);
                [combined(&left_over, Union, &over), combined(&erased_first, Union, &erased)]
            }
        }
    }

    fn covered_by(&self, shape: &Shape) -> Region {
        let contours =
            self.polylines[shape.strokes.clone()].iter().map(|contour| self.on_grid(&contour.points));
        let is_even_odd = shape.fill.is_some_and(|fill| fill.is_even_odd);
        let rule = if is_even_odd { FillRule::EvenOdd } else { FillRule::NonZero };
        let whole =
            Overlay::from_subj(&Region::from_iter(contours)).overlay(OverlayRule::Subject, rule).concat();
        shape
            .stencils
            .iter()
            .fold(whole, |region, &stencil| combined(&region, Intersect, &self.stencils[stencil]))
    }
}

fn combined(first: &Region, rule: OverlayRule, second: &Region) -> Region {
    Overlay::from_subj_and_clip(first, second).overlay(rule, FillRule::NonZero).concat()
}
