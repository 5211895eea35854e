//! From the tree that `usvg` makes to a list of shapes, in the order of painting.

use std::f64::consts::{FRAC_PI_2, SQRT_2};
use std::ops::Range;

use usvg::tiny_skia_path::{self, PathSegment};
use usvg::{Color, FillRule, Group, MaskType, Node, Paint, Transform, Tree};

use super::page::Page;
use super::source::Source;
use crate::clusters::{distance, leaders, size};
use crate::drawing::{Affine, Course, Point, Span, Stroke, minus};
use crate::{CadError, Result};

/// What single precision, in which `usvg` works, may move a point by, as a share of its coordinates.
const ROUNDING: f64 = 3e-7;

/// A drawing is refused if that is more than this share of its size.
const MOST_ROUNDING: f64 = 1e-3;

/// The arms of the cubic that stands for a quarter of the unit circle.
const QUARTER_ARM: f64 = 4.0 / 3.0 * (SQRT_2 - 1.0);

/// A colour, or `None` for a gradient or a pattern.
pub type Ink = Option<Color>;

#[derive(Clone, Copy)]
pub struct Fill {
    pub ink: Ink,
    pub opacity: f32,
    pub is_even_odd: bool,
}

/// A path with a fill or a pen that can be seen.
pub struct Shape {
    /// Its subpaths, among the strokes of the scene.
    pub strokes: Range<usize>,
    pub fill: Option<Fill>,
    pub pen: Option<Ink>,
    /// The stencils that it is painted through.
    pub stencils: Vec<usize>,
    pub line: usize,
}

/// A clip path or a mask. Its shapes refer only to earlier stencils.
pub struct Stencil {
    pub shapes: Vec<Shape>,
    /// Whether dark shapes close it, as in most masks.
    pub is_by_brightness: bool,
}

#[derive(Default)]
pub struct Scene {
    pub strokes: Vec<Stroke>,
    pub shapes: Vec<Shape>,
    pub stencils: Vec<Stencil>,
    /// How far the origin of any path lies from that of the page.
    farthest_origin: f64,
}

/// What an element takes from the groups around it.
#[derive(Clone)]
struct Context<'a> {
    source: &'a Source,
    placement: Affine,
    opacity: f32,
    stencils: Vec<usize>,
    line: usize,
}

impl Scene {
    pub fn new(tree: &Tree, source: &Source) -> Result<Self> {
        let mut scene = Self::default();
        let context =
            Context { source, placement: source.page.upright(), opacity: 1.0, stencils: vec![], line: 1 };
        scene.shapes = scene.shapes_of(tree.root(), &context);
        scene.align_ends(&source.page)?;
        Ok(scene)
    }

    fn shapes_of(&mut self, group: &Group, outer: &Context) -> Vec<Shape> {
        let line_of = |id: &str, otherwise| outer.source.lines.get(id).copied().unwrap_or(otherwise);
        let mut context = Context {
            placement: outer.placement.after(affine(group.transform())),
            opacity: outer.opacity * group.opacity().get(),
            line: line_of(group.id(), outer.line),
            ..outer.clone()
        };
        let clips = std::iter::successors(group.clip_path(), |clip| clip.clip_path())
            .map(|clip| (clip.root(), affine(clip.transform()), false));
        let masks = std::iter::successors(group.mask(), |mask| mask.mask())
            .map(|mask| (mask.root(), Affine::IDENTITY, mask.kind() == MaskType::Luminance));
        for (root, transform, is_by_brightness) in clips.chain(masks) {
            let placement = context.placement.after(transform);
            let shapes =
                self.shapes_of(root, &Context { placement, opacity: 1.0, stencils: vec![], ..context });
            context.stencils.push(self.stencils.len());
            self.stencils.push(Stencil { shapes, is_by_brightness });
        }

        let mut shapes = Vec::new();
        for child in group.children() {
            match child {
                Node::Group(inner) => shapes.extend(self.shapes_of(inner, &context)),
                Node::Path(path) if path.is_visible() => {
                    let fill = path.fill().map(|fill| Fill {
                        ink: ink(fill.paint()),
                        opacity: context.opacity * fill.opacity().get(),
                        is_even_odd: fill.rule() == FillRule::EvenOdd,
                    });
                    let fill = fill.filter(|fill| fill.opacity > 0.0);
                    let pen = path.stroke().filter(|pen| context.opacity * pen.opacity().get() > 0.0);
                    if fill.is_some() || pen.is_some() {
                        let (first, line) = (self.strokes.len(), line_of(path.id(), context.line));
                        self.farthest_origin =
                            self.farthest_origin.max(distance(context.placement.origin, [0.0; 2]));
                        self.strokes.extend(subpaths(path.data(), line));
                        self.strokes[first..]
                            .iter_mut()
                            .for_each(|stroke| stroke.transform(context.placement));
                        let (strokes, pen) = (first..self.strokes.len(), pen.map(|pen| ink(pen.paint())));
                        shapes.push(Shape { strokes, fill, pen, stencils: context.stencils.clone(), line });
                    }
                }
                _ => {}
            }
        }
        shapes
    }

    /// Makes coordinates equal that differ by rounding, lest a crack part two shapes that are drawn side by side.
    fn align_ends(&mut self, page: &Page) -> Result<()> {
        let mut ends: Vec<&mut Point> = Vec::new();
        for Stroke { start, segments, .. } in &mut self.strokes {
            ends.extend([start].into_iter().chain(segments.iter_mut().map(|(_, end)| end)));
        }
        let seen = Vec::from_iter(ends.iter().map(|end| **end).filter(|&end| page.holds([end; 2])));
        let rounding =
            ROUNDING * seen.as_flattened().iter().fold(self.farthest_origin, |most, x| x.abs().max(most));
        if (f64::MIN_POSITIVE..rounding / MOST_ROUNDING).contains(&size(&seen)) {
            return Err(CadError::new(
                "the drawing is too small for its distance from the origin; move it there, or save it as DXF",
            ));
        }
        for axis in 0..2 {
            let places = Vec::from_iter(ends.iter().map(|end| [end[axis]]));
            for (end, leader) in ends.iter_mut().zip(leaders(&places, rounding)) {
                end[axis] = places[leader][0];
            }
        }
        Ok(())
    }
}

fn ink(paint: &Paint) -> Ink {
    if let Paint::Color(colour) = paint { Some(*colour) } else { None }
}

fn affine(Transform { sx, ky, kx, sy, tx, ty }: Transform) -> Affine {
    Affine { axes: [[sx, ky].map(f64::from), [kx, sy].map(f64::from)], origin: [tx, ty].map(f64::from) }
}

fn subpaths(path: &tiny_skia_path::Path, line: usize) -> Vec<Stroke> {
    let at = |point: tiny_skia_path::Point| [point.x, point.y].map(f64::from);
    let mut strokes: Vec<Stroke> = Vec::new();
    for segment in path.segments() {
        match (segment, strokes.last_mut()) {
            (PathSegment::MoveTo(start), _) => strokes.push(Stroke::new(at(start), line)),
            (PathSegment::LineTo(end), Some(stroke)) => stroke.line_to(at(end)),
            (PathSegment::Close, Some(stroke)) => stroke.line_to(stroke.start),
            (PathSegment::QuadTo(control, end), Some(stroke)) => {
                let span = Span::bezier(&[stroke.end(), at(control), at(end)]);
                stroke.segments.push((Course::Spline(span), at(end)));
            }
            (PathSegment::CubicTo(first, second, end), Some(stroke)) => {
                stroke.segments.push((cubic([stroke.end(), at(first), at(second), at(end)]), at(end)));
            }
            (_, None) => {}
        }
    }
    strokes
}

/// `usvg` turns a quarter of an ellipse into a cubic that encloses 0.03% more. Such a cubic is turned back.
fn cubic(controls @ [start, first, second, end]: [Point; 4]) -> Course {
    let [out, back] = [minus(first, start), minus(second, end)].map(|arm| arm.map(|x| x / QUARTER_ARM));
    let centre = minus(end, out);
    if distance(centre, minus(start, back)) > 1e-4 * distance(start, end) {
        return Course::Spline(Span::bezier(&controls));
    }
    Course::Arc {
        ellipse: Affine { axes: [minus(start, centre), out], origin: centre },
        start: 0.0,
        sweep: FRAC_PI_2,
    }
}
