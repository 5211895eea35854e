//! What each shape means: background, paint, an eraser, or an outline.

use usvg::Color;

use super::page::Page;
use super::paint::Coat;
use super::shapes::{Ink, Shape};
use crate::drawing::{Polyline, Sketch, is_flat};

pub struct Roles<'a> {
    /// All but the background.
    shapes: &'a [Shape],
    /// The colour of the background, in which a fill erases.
    paper: Ink,
    pub coats: Vec<Coat<'a>>,
}

impl<'a> Roles<'a> {
    pub fn new(mut shapes: &'a [Shape], polylines: &[Polyline], page: &Page, sketch: &mut Sketch) -> Self {
        let (white, ink) = (Some(Color::white()), |shape: &Shape| shape.fill.map(|fill| fill.ink));
        let is_plain_white = |shape: &Shape| ink(shape) == Some(white) && shape.pen.is_none();
        // A drawing that is all in white is meant for a dark ground.
        let mut paper = if shapes.iter().all(is_plain_white) { Some(Color::black()) } else { white };
        while let [first, others @ ..] = shapes
            && let (Some(colour), [outline]) = (ink(first), &polylines[first.strokes.clone()])
            && first.pen.is_none_or(|pen| pen == colour)
            && page.is_covered_by(&outline.points)
        {
            // A plate may well fill its page, and have white holes.
            let is_hole = |shape: &Shape| ink(shape) == Some(white) && shape.pen != Some(white);
            if colour != white && others.iter().all(|shape| ink(shape) == Some(colour) || is_hole(shape)) {
                if others.iter().any(is_hole) {
                    let doubt = "this box over the whole page is taken for a plate with white holes; \
                                 if it is the background, remove it";
                    sketch.doubt(doubt, first.line);
                }
                break;
            }
            sketch.skip("a box over the whole page, as the background", first.line);
            (paper, shapes) = (colour.or(white), others);
        }
        let coat = |shape: &'a Shape| {
            let fill = shape.fill?;
            // What lies under a veil can still be seen.
            (fill.ink != paper || fill.opacity == 1.0).then_some(Coat { shape, erases: fill.ink == paper })
        };
        Self { shapes, paper, coats: shapes.iter().filter_map(coat).collect() }
    }

    /// The contours of all that paints.
    pub fn painted<'b>(&self, polylines: &'b [Polyline]) -> impl Iterator<Item = &'b Polyline> {
        let paints = self.coats.iter().filter(|coat| !coat.erases);
        paints
            .flat_map(|coat| &polylines[coat.shape.strokes.clone()])
            .filter(|contour| !is_flat(&contour.points))
    }

    /// What only a pen draws. Where there is no paint to erase, a fill like the paper is as good as none.
    pub fn outlines(&self, polylines: &[Polyline], has_paint: bool, sketch: &mut Sketch) -> Vec<Polyline> {
        let mut outlines = Vec::new();
        for shape in self.shapes.iter().filter(|shape| shape.pen.is_some()) {
            let is_filled = shape.fill.is_some_and(|fill| has_paint || fill.ink != self.paper);
            if !is_filled && !shape.stencils.is_empty() {
                sketch.skip("the clip or mask of an outline, which is read whole", shape.line);
            }
            let own = polylines[shape.strokes.clone()].iter();
            outlines.extend(own.filter(|polyline| !is_filled || is_flat(&polyline.points)).cloned());
        }
        outlines
    }
}
