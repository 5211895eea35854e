//! Putting finished pictures together on one page.

use super::canvas::Shape;
use super::{Picture, Point};

impl Picture {
    /// Pictures of one quality, row by row, with so many in a row; `None` if there are none.
    pub fn in_rows(pictures: Vec<Self>, columns: usize) -> Option<Self> {
        let width = pictures.iter().map(|picture| picture.size[0]).fold(0.0, f64::max);
        let (mut pictures, mut rows) =
            (pictures.into_iter().map(|own| Self { size: [width, own.size[1]], ..own }), Vec::new());
        while let Some(row) = pictures.by_ref().take(columns.max(1)).reduce(Self::beside) {
            rows.push(row);
        }
        rows.into_iter().reduce(Self::above)
    }

    /// This picture with another of the same quality centred below it.
    pub(super) fn above(self, other: Self) -> Self {
        let (width, top) = (self.size[0].max(other.size[0]), self.size[1]);
        let [own_left, other_left] = [&self, &other].map(|picture| (width - picture.size[0]) / 2.0);
        self.moved([own_left, 0.0]).with(other.moved([other_left, top]))
    }

    /// This picture with another of the same quality on its right.
    pub(super) fn beside(self, other: Self) -> Self {
        let left = self.size[0];
        self.with(other.moved([left, 0.0]))
    }

    fn with(mut self, other: Self) -> Self {
        self.colors = self.colors.max(other.colors);
        self.size = [0, 1].map(|axis| self.size[axis].max(other.size[axis]));
        self.shapes.extend(other.shapes);
        self
    }

    /// The picture with a margin on its left and above it. That is whole pixels, on which its images must lie.
    fn moved(mut self, margin: Point) -> Self {
        let scale = self.quality.pixels_per_point();
        let pixels = margin.map(|length| (length * scale) as usize);
        // Hundredths of a point keep the numbers of an SVG file short.
        let shift = |point: &mut Point| {
            *point = [0, 1].map(|axis| (100.0 * (point[axis] + pixels[axis] as f64 / scale)).round() / 100.0);
        };
        for shape in &mut self.shapes {
            match shape {
                Shape::Stroke { lines, .. } => lines.iter_mut().flatten().for_each(shift),
                Shape::Fill { corners, .. } => corners.iter_mut().for_each(shift),
                Shape::Text { origin, .. } => shift(origin),
                Shape::Image(image) => {
                    (image.left, image.top) = (image.left + pixels[0], image.top + pixels[1])
                }
            }
        }
        shift(&mut self.size);
        self
    }
}
