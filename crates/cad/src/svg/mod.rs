//! SVG files. The domain is what a viewer paints, and outlines with no fill nest.
//!
//! `usvg` resolves styles, copies and transforms. Coordinates are the file's user units, with y turned upward from
//! the lower left corner of the page.

mod page;
mod paint;
mod roles;
mod shapes;
mod source;

use usvg::{ImageHrefResolver, Options, Resolvers, Tree};

use self::roles::Roles;
use self::shapes::Scene;
use self::source::Source;
use crate::clusters::{extent, size};
use crate::drawing::{Drawing, Point, Polyline, Ring, Sketch, flatten, join};
use crate::{CadError, Result};

/// Arrowheads decorate a line, and are no part of the domain.
const NO_MARKERS: &str =
    "* { marker-start: none !important; marker-mid: none !important; marker-end: none !important }";

/// The rings around what a file shows, with at most `most_vertices` in all.
pub fn read(text: &str, most_vertices: usize) -> Result<Drawing> {
    let mut sketch = Sketch::default();
    let source = Source::read(text, &mut sketch)?;
    let options = Options { style_sheet: Some(NO_MARKERS.into()), ..Options::default() };
    let no_images = ImageHrefResolver {
        resolve_data: Box::new(|_, _, _, _| None),
        resolve_string: Box::new(|_, _, _| None),
    };
    let tree = Tree::from_str(&source.text, &options, &Resolvers { image_href: no_images })
        .map_err(|error| CadError::new(format!("cannot be drawn: {error}; export it again")))?;

    let scene = Scene::new(&tree, &source)?;
    let (polylines, coarseness) = flatten::within(&scene.strokes, most_vertices)?;
    let roles = Roles::new(&scene.shapes, &polylines, &source.page, &mut sketch);
    let mut rings = paint::rings(&roles.coats, &scene.stencils, &polylines, &source.page);
    let mut painted = Vec::new();
    for polyline in roles.painted(&polylines) {
        let bounds = extent(&polyline.points);
        if !source.page.holds(bounds) {
            sketch.skip("what is painted beyond the page", polyline.line);
        }
        painted.extend(Some(bounds).filter(|&bounds| source.page.meets(bounds)));
    }
    let outlines = roles.outlines(&polylines, !rings.is_empty(), &mut sketch);
    match rings.is_empty() {
        true => rings = join::rings(outlines, &mut sketch)?,
        false => rings.extend(outlines_beside_paint(outlines, &painted, &mut sketch)),
    }

    // An outline that leaves the page is read whole, with its holes.
    let seen = rings.iter().filter(|ring| source.page.meets(extent(&ring.vertices)));
    let seen = extent(seen.flat_map(|ring| &ring.vertices));
    for unseen in rings.extract_if(.., |ring| !surrounds(seen, extent(&ring.vertices), 0.0)) {
        sketch.skip("an outline beyond the page", unseen.lines[0]);
    }
    sketch.into_drawing(rings, coarseness, source.page.unit)
}

/// The outlines that nest with the paint, whose contours have these bounds. One that runs around a contour is its
/// edge, drawn apart, or a frame.
fn outlines_beside_paint(outlines: Vec<Polyline>, painted: &[[Point; 2]], sketch: &mut Sketch) -> Vec<Ring> {
    let first_line = outlines.first().map_or(1, |outline| outline.line);
    let mut rings = join::rings(outlines, sketch).unwrap_or_else(|error| {
        sketch.skip(
            "all lines with no fill, since some of them do not close",
            error.line.unwrap_or(first_line),
        );
        Vec::new()
    });
    let is_around_paint = |ring: &mut Ring| {
        let (bounds, slack) = (extent(&ring.vertices), 1e-4 * size(&ring.vertices));
        painted.iter().any(|&contour| surrounds(bounds, contour, slack))
    };
    for frame in rings.extract_if(.., is_around_paint) {
        let what =
            "an outline around a filled shape, as its edge or frame (if it is the wall, remove the fills)";
        sketch.skip(what, frame.lines[0]);
    }
    rings
}

fn surrounds([min, max]: [Point; 2], [inner_min, inner_max]: [Point; 2], slack: f64) -> bool {
    (0..2).all(|axis| min[axis] <= inner_min[axis] + slack && inner_max[axis] <= max[axis] + slack)
}
