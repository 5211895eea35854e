//! A plotters back end that records shapes.
//!
//! Plotters works in whole pixels. Here its pixel is a hundredth of a point, so that curves stay smooth.

use std::{cell::RefCell, convert::Infallible, rc::Rc};

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters_backend::text_anchor::{HPos, Pos, VPos};
use plotters_backend::{BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingErrorKind};

use super::animation::Colors;
use super::colors::{INK, Rgb};
use super::{Picture, Point, Quality, Rect, text};
use crate::{Error, Result};

const UNITS_PER_POINT: f64 = 100.0;

pub fn units(points: f64) -> i32 {
    (points * UNITS_PER_POINT).round() as i32
}

fn to_units(point: &Point) -> BackendCoord {
    (units(point[0]), units(point[1]))
}

fn to_point((x, y): BackendCoord) -> Point {
    [x, y].map(|length| f64::from(length) / UNITS_PER_POINT)
}

#[derive(Clone, Debug)]
pub enum Shape {
    Stroke {
        lines: Vec<Vec<Point>>,
        color: Rgb,
        width: f64,
    },
    Fill {
        corners: Vec<Point>,
        color: Rgb,
    },
    /// Text whose baseline starts at `origin` and runs right, or up if `turned`.
    Text {
        content: String,
        origin: Point,
        size: f64,
        turned: bool,
    },
    Image(Image),
}

/// Premultiplied RGBA pixels, placed on the picture's own pixels.
#[derive(Clone, Debug)]
pub struct Image {
    pub left: usize,
    pub top: usize,
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<[u8; 4]>,
}

impl Image {
    /// A transparent image on the pixels nearest to `area`.
    pub fn covering(area: Rect, pixels_per_point: f64) -> Self {
        let [left, top, right, bottom] = [area.left, area.top, area.right(), area.bottom()]
            .map(|edge| (edge * pixels_per_point).round() as usize);
        let (width, height) = ((right - left).max(1), (bottom - top).max(1));
        Self { left, top, width, height, pixels: vec![[0; 4]; width * height] }
    }
}

/// How a line is drawn.
#[derive(Clone, Copy)]
pub struct Pen {
    pub color: Rgb,
    pub width: f64,
    pub dashed: bool,
}

impl Pen {
    pub const AXIS: Self = Self::solid(INK, 0.6);

    pub const fn solid(color: Rgb, width: f64) -> Self {
        Self { color, width, dashed: false }
    }

    pub fn style(self) -> ShapeStyle {
        let [red, green, blue] = self.color;
        Color::stroke_width(&RGBColor(red, green, blue), units(self.width) as u32)
    }
}

pub fn font(size: f64) -> TextStyle<'static> {
    ("sans-serif", size * UNITS_PER_POINT).into_font().into()
}

/// A page to draw on.
pub struct Canvas {
    pub root: DrawingArea<Recorder, Shift>,
    pub quality: Quality,
    shapes: Rc<RefCell<Vec<Shape>>>,
    size: Point,
}

impl Canvas {
    pub fn new(size: Point, quality: Quality) -> Result<Self> {
        if size.iter().any(|&side| side > 4000.0) {
            return Err(Error::figure(
                "the page would be over 55 inches long; use fewer panels or more columns",
            ));
        }
        let shapes = Rc::default();
        let root = Recorder { shapes: Rc::clone(&shapes), size }.into_drawing_area();
        Ok(Self { root, quality, shapes, size })
    }

    pub fn line(&self, points: &[Point], pen: Pen) -> Result<()> {
        let points: Vec<_> = points.iter().map(to_units).collect();
        if pen.dashed {
            self.root.draw(&DashedPathElement::new(points, units(4.0), units(2.4), pen.style()))
        } else {
            self.root.draw(&PathElement::new(points, pen.style()))
        }
        .map_err(Error::figure)
    }

    pub fn outline(&self, corners: &[Point], pen: Pen) -> Result<()> {
        // Going one edge past the start closes the last corner.
        self.line(&Vec::from_iter(corners.iter().cycle().take(corners.len() + 2).copied()), pen)
    }

    pub fn fill(&self, corners: &[Point], color: Rgb) -> Result<()> {
        let polygon =
            Polygon::new(Vec::from_iter(corners.iter().map(to_units)), Pen::solid(color, 0.0).style());
        self.root.draw(&polygon).map_err(Error::figure)
    }

    /// Writes `content` with its left end, middle or right end at `at`, centred vertically.
    pub fn text(&self, content: &str, size: f64, at: Point, align: HPos) -> Result<()> {
        let style = font(size).pos(Pos::new(align, VPos::Center));
        self.root.draw_text(content, &style, to_units(&at)).map_err(Error::figure)
    }

    pub fn image(&self, image: Image) {
        self.shapes.borrow_mut().push(Shape::Image(image));
    }

    pub fn finish(self) -> Picture {
        Picture { shapes: self.shapes.take(), size: self.size, quality: self.quality, colors: Colors::Plain }
    }
}

pub struct Recorder {
    shapes: Rc<RefCell<Vec<Shape>>>,
    size: Point,
}

type Drawn<T = ()> = Result<T, DrawingErrorKind<Infallible>>;

impl DrawingBackend for Recorder {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        (units(self.size[0]) as u32, units(self.size[1]) as u32)
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, color: BackendColor) -> Drawn {
        self.fill_polygon([(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)], &color)
    }

    fn draw_line<S: BackendStyle>(&mut self, from: BackendCoord, to: BackendCoord, style: &S) -> Drawn {
        self.draw_path([from, to], style)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Drawn {
        let line: Vec<Point> = path.into_iter().map(to_point).collect();
        let pen = (Rgb::from(style.color().rgb), f64::from(style.stroke_width()) / UNITS_PER_POINT);
        let mut shapes = self.shapes.borrow_mut();
        match shapes.last_mut() {
            _ if line.len() < 2 => {}
            Some(Shape::Stroke { lines, color, width }) if (*color, *width) == pen => lines.push(line),
            _ => shapes.push(Shape::Stroke { lines: vec![line], color: pen.0, width: pen.1 }),
        }
        Ok(())
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Drawn {
        let corners = path.into_iter().map(to_point).collect();
        self.shapes.borrow_mut().push(Shape::Fill { corners, color: style.color().rgb.into() });
        Ok(())
    }

    fn draw_text<S: BackendTextStyle>(&mut self, content: &str, style: &S, at: BackendCoord) -> Drawn {
        let size = style.size() / UNITS_PER_POINT;
        let back = text::width(content, size)
            * match style.anchor().h_pos {
                HPos::Left => 0.0,
                HPos::Center => 0.5,
                HPos::Right => 1.0,
            };
        let down = size
            * match style.anchor().v_pos {
                VPos::Top => 0.85,
                VPos::Center => text::CAP_HEIGHT / 2.0,
                VPos::Bottom => -0.25,
            };
        let [x, y] = to_point(at);
        // A single letter stays upright: on its side, u looks like n.
        let (letter, middle) = (content.chars().count() == 1, y + text::CAP_HEIGHT * size / 2.0);
        let (origin, turned) = match style.transform() {
            FontTransform::Rotate270 if letter => ([x + size / 2.0 - back, middle], false),
            FontTransform::Rotate90 if letter => ([x - size / 2.0 - back, middle], false),
            FontTransform::Rotate270 => ([x + down, y + back], true),
            // A label on the right takes the same room, but reads upwards like the others.
            FontTransform::Rotate90 => ([x - down + text::CAP_HEIGHT * size, y + back], true),
            _ => ([x - back, y + down], false),
        };
        if !content.is_empty() {
            self.shapes.borrow_mut().push(Shape::Text { content: content.into(), origin, size, turned });
        }
        Ok(())
    }

    fn estimate_text_size<S: BackendTextStyle>(&self, content: &str, style: &S) -> Drawn<(u32, u32)> {
        Ok((text::width(content, style.size()) as u32, style.size() as u32))
    }
}
