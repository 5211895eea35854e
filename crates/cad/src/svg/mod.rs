//! SVG files. The outline of each visible shape is read, whatever its paint.
//!
//! Coordinates are the file's user units, with y turned upward from the lower left corner of the page.

mod element;
mod shapes;
mod style;

use std::collections::HashMap;

use roxmltree::{Document, Node, ParsingOptions};

use self::element::Element;
use self::style::{Paint, Properties, Styles};
use crate::clusters::extent;
use crate::drawing::{Affine, Drawing, MOST_SEGMENTS, Point, Sketch, Stroke};
use crate::text::quoted;
use crate::{CadError, Result};

const SVG: &str = "http://www.w3.org/2000/svg";
const XLINK: &str = "http://www.w3.org/1999/xlink";

/// Elements that show nothing where they stand.
const UNSEEN: [&str; 14] = [
    "clipPath",
    "defs",
    "desc",
    "filter",
    "linearGradient",
    "marker",
    "mask",
    "metadata",
    "pattern",
    "radialGradient",
    "script",
    "style",
    "symbol",
    "title",
];

/// The outlines in a file, with at most `most_vertices` in all.
pub fn read(text: &str, most_vertices: usize) -> Result<Drawing> {
    // Indentation makes a node between each two elements.
    let options =
        ParsingOptions { allow_dtd: true, nodes_limit: 2 * MOST_SEGMENTS as u32, ..Default::default() };
    let document = Document::parse_with_options(text, options).map_err(|error| match error {
        roxmltree::Error::NodesLimitReached => {
            CadError::new(format!("has more than the limit of {MOST_SEGMENTS} elements; simplify it"))
        }
        _ => CadError::new(format!("cut short, damaged or not SVG: {error}; export or copy it again")),
    })?;
    let mut reader = Reader {
        styles: Styles::new(&document),
        by_id: document.descendants().filter_map(|node| Some((node.attribute("id")?, node))).collect(),
        line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect(),
        page: [0.0; 2],
        sketch: Sketch::default(),
    };
    let root = reader.element(document.root_element(), [0.0; 2]);
    if root.name() != "svg" {
        return Err(CadError::at(root.line, format!("not SVG: it starts with {}", quoted(root.name()))));
    }
    let ([left, top], page) = match root.view_box()? {
        Some(view) => ([view.x, view.y], [view.w, view.h]),
        None => ([0.0; 2], root.size_or([0.0; 2])?),
    };
    reader.page = page;
    let upright = Affine::shift([-left, top + reader.page[1]]).after(Affine::scaling([1.0, -1.0]));
    let paint = Paint::INITIAL.within(&reader.styles.of(root.node));
    let placement = upright.after(root.transform()?);
    reader.draw_children(root.node, Context { placement, viewport: reader.page, paint, depth: 0 })?;
    reader.sketch.finish(most_vertices)
}

struct Reader<'a> {
    styles: Styles<'a>,
    by_id: HashMap<&'a str, Node<'a, 'a>>,
    line_ends: Vec<usize>,
    /// The width and height, or zeros if the file gives none.
    page: Point,
    sketch: Sketch,
}

/// What an element takes from those around it.
#[derive(Clone, Copy)]
struct Context<'a> {
    placement: Affine,
    viewport: Point,
    paint: Paint<'a>,
    depth: usize,
}

impl<'a> Reader<'a> {
    fn element(&self, node: Node<'a, 'a>, viewport: Point) -> Element<'a> {
        Element { node, viewport, line: 1 + self.line_ends.partition_point(|&end| end < node.range().start) }
    }

    fn draw_children(&mut self, parent: Node<'a, 'a>, context: Context<'a>) -> Result<()> {
        drawable_children(parent).try_for_each(|child| self.draw(child, context))
    }

    fn draw(&mut self, node: Node<'a, 'a>, outer: Context<'a>) -> Result<()> {
        let (element, properties) = (self.element(node, outer.viewport), self.styles.of(node));
        let (name, line) = (element.name(), element.line);
        self.sketch.visit(outer.depth, line)?;
        if properties.get("display") == Some("none") || properties.get("opacity") == Some("0") {
            self.sketch.skip(format!("a hidden <{name}>"), line);
            return Ok(());
        }
        self.check_effects(&element, &properties)?;
        let context = Context {
            placement: outer.placement.after(element.transform()?),
            paint: outer.paint.within(&properties),
            depth: outer.depth + 1,
            ..outer
        };
        match name {
            "g" | "a" => self.draw_children(node, context),
            // A switch shows one child. Illustrator puts its own data first, and the drawing after.
            "switch" => drawable_children(node)
                .find(|child| !child.has_attribute("requiredExtensions"))
                .map_or(Ok(()), |child| self.draw(child, context)),
            "svg" => self.draw_in_frame(&element, element.size_or(outer.viewport)?, context),
            "use" => self.draw_copy(&element, context),
            _ => self.draw_shape(&element, context),
        }
    }

    /// Refuses or reports what would make a viewer show another shape.
    fn check_effects(&mut self, element: &Element, properties: &Properties) -> Result<()> {
        let is_set = |value: Option<&str>| value.is_some_and(|value| value != "none");
        if is_set(properties.styled("transform"))
            || element.node.has_attribute("transform") && is_set(properties.get("transform-origin"))
        {
            let reason =
                "a transform in a style, or about another origin, is not followed; save it as plain SVG";
            return Err(CadError::at(element.line, reason));
        }
        for effect in ["clip-path", "mask"].into_iter().filter(|effect| is_set(properties.get(effect))) {
            self.sketch
                .skip(format!("the {effect} of a <{}>, which is read whole", element.name()), element.line);
        }
        Ok(())
    }

    /// Draws an inner `<svg>` or a `<symbol>`, which has coordinates of its own.
    fn draw_in_frame(&mut self, element: &Element<'a>, frame: Point, context: Context<'a>) -> Result<()> {
        let (fitted, viewport) = element.fitted(frame)?;
        let placement = context.placement.after(Affine::shift(element.point(["x", "y"])?)).after(fitted);
        self.draw_children(element.node, Context { placement, viewport, ..context })
    }

    fn draw_copy(&mut self, copy: &Element<'a>, context: Context<'a>) -> Result<()> {
        let link = copy.node.attribute((XLINK, "href")).or(copy.node.attribute("href")).unwrap_or_default();
        let Some(&original) = link.strip_prefix('#').and_then(|id| self.by_id.get(id)) else {
            return Err(copy.fault("href", format_args!("{} is not in this file", quoted(link))));
        };
        let placement = context.placement.after(Affine::shift(copy.point(["x", "y"])?));
        let original = self.element(original, context.viewport);
        if !["symbol", "svg"].contains(&original.name()) {
            return self.draw(original.node, Context { placement, ..context });
        }
        let frame = copy.size_or(original.size_or(context.viewport)?)?;
        let paint = context.paint.within(&self.styles.of(original.node));
        self.draw_in_frame(&original, frame, Context { placement, paint, ..context })
    }

    fn draw_shape(&mut self, element: &Element, context: Context) -> Result<()> {
        let (name, line) = (element.name(), element.line);
        match shapes::strokes(element)? {
            None => self.sketch.skip(format!("<{name}>, which is no line or curve"), line),
            Some(_) if !context.paint.is_visible() => self.sketch.skip(format!("a hidden <{name}>"), line),
            Some(strokes) if context.paint.is_blank() && self.covers_page(&strokes, context.placement) => {
                self.sketch.skip(format!("a white <{name}> over the whole page, as the background"), line);
            }
            Some(strokes) => {
                self.sketch.spend(strokes.len().saturating_sub(1), line)?;
                for stroke in strokes {
                    self.sketch
                        .draw(Stroke { is_filled: context.paint.is_filled(), ..stroke }, context.placement)?;
                }
            }
        }
        Ok(())
    }

    /// Whether the strokes are one box that holds the page.
    fn covers_page(&self, strokes: &[Stroke], placement: Affine) -> bool {
        let ends = strokes.iter().flat_map(|stroke| &stroke.segments).map(|(_, end)| placement.apply(*end));
        let corners: Vec<Point> = ends.collect();
        let [min, max] = extent(&corners);
        let is_on_a_side = |x: f64, axis: usize| (x - min[axis]).min(max[axis] - x) <= 1e-3 * self.page[axis];
        (0..2).all(|axis| {
            let spans_page = min[axis] < 1e-3 * self.page[axis] && max[axis] > 0.999 * self.page[axis];
            self.page[axis] > 0.0
                && spans_page
                && corners.iter().all(|corner| is_on_a_side(corner[axis], axis))
        })
    }
}

/// Editors keep their own data in elements of other namespaces.
fn drawable_children<'a>(parent: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    parent.children().filter(|child| {
        let tag = child.tag_name();
        child.is_element()
            && tag.namespace().is_none_or(|space| space == SVG)
            && !UNSEEN.contains(&tag.name())
    })
}
