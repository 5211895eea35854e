//! The lengths and transforms in the attributes of an element.

use std::fmt::Display;
use std::str::FromStr;

use roxmltree::Node;
use svgtypes::{Align, AspectRatio, Length, LengthUnit, Transform, ViewBox};

use crate::drawing::{Affine, Point};
use crate::text::quoted;
use crate::{CadError, Result};

/// The user units in an inch, as SVG defines them.
const INCH: f64 = 96.0;

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub node: Node<'a, 'a>,
    pub line: usize,
    /// The width and height that percentages refer to.
    pub viewport: Point,
}

impl Element<'_> {
    pub fn name(&self) -> &str {
        self.node.tag_name().name()
    }

    pub fn fault(&self, attribute: &str, reason: impl Display) -> CadError {
        let name = self.name();
        CadError::at(
            self.line,
            format!("the `{attribute}` of this <{name}> cannot be read: {reason}; correct it"),
        )
    }

    fn parsed<T: FromStr<Err: Display>>(&self, attribute: &str) -> Result<Option<T>> {
        let text = self.node.attribute(attribute).map(str::trim).filter(|text| !["", "auto"].contains(text));
        text.map(|text| text.parse().map_err(|error| self.fault(attribute, error))).transpose()
    }

    /// A length in user units.
    pub fn length(&self, attribute: &str) -> Result<Option<f64>> {
        let Some(Length { number, unit }) = self.parsed(attribute)? else { return Ok(None) };
        let [width, height] = self.viewport;
        let unit = match unit {
            LengthUnit::None | LengthUnit::Px => 1.0,
            LengthUnit::In => INCH,
            LengthUnit::Cm => INCH / 2.54,
            LengthUnit::Mm => INCH / 25.4,
            LengthUnit::Pt => INCH / 72.0,
            LengthUnit::Pc => INCH / 6.0,
            LengthUnit::Percent if attribute == "r" => width.hypot(height) / 2.0_f64.sqrt() / 100.0,
            LengthUnit::Percent if attribute.contains('x') || attribute == "width" => width / 100.0,
            LengthUnit::Percent => height / 100.0,
            LengthUnit::Em | LengthUnit::Ex => {
                let given = quoted(self.node.attribute(attribute).unwrap_or_default());
                return Err(self.fault(attribute, format_args!("{given} depends on a font")));
            }
        };
        Ok(Some(number * unit))
    }

    /// Two lengths, each zero if it is left out.
    pub fn point(&self, [x, y]: [&str; 2]) -> Result<Point> {
        Ok([self.length(x)?.unwrap_or(0.0), self.length(y)?.unwrap_or(0.0)])
    }

    /// The width and height, each that of `otherwise` if it is left out.
    pub fn size_or(&self, otherwise: Point) -> Result<Point> {
        Ok([self.length("width")?.unwrap_or(otherwise[0]), self.length("height")?.unwrap_or(otherwise[1])])
    }

    pub fn transform(&self) -> Result<Affine> {
        let affine = |Transform { a, b, c, d, e, f }| Affine { axes: [[a, b], [c, d]], origin: [e, f] };
        if self.node.attribute("transform") == Some("none") {
            return Ok(Affine::IDENTITY);
        }
        Ok(self.parsed("transform")?.map_or(Affine::IDENTITY, affine))
    }

    pub fn view_box(&self) -> Result<Option<ViewBox>> {
        self.parsed("viewBox")
    }

    /// The map that fits the element's `viewBox` into a frame of this size, and the viewport within.
    pub fn fitted(&self, frame: Point) -> Result<(Affine, Point)> {
        let Some(view) = self.view_box()? else { return Ok((Affine::IDENTITY, frame)) };
        let AspectRatio { align, slice, .. } = self.parsed("preserveAspectRatio")?.unwrap_or_default();
        let [across, down] = [frame[0] / view.w, frame[1] / view.h];
        let scale = match align {
            Align::None => [across, down],
            _ if slice => [across.max(down); 2],
            _ => [across.min(down); 2],
        };
        // The share of the spare room that lies to the left, and above.
        let [left, above] = match align {
            Align::None | Align::XMinYMin => [0.0, 0.0],
            Align::XMidYMin => [0.5, 0.0],
            Align::XMaxYMin => [1.0, 0.0],
            Align::XMinYMid => [0.0, 0.5],
            Align::XMidYMid => [0.5, 0.5],
            Align::XMaxYMid => [1.0, 0.5],
            Align::XMinYMax => [0.0, 1.0],
            Align::XMidYMax => [0.5, 1.0],
            Align::XMaxYMax => [1.0, 1.0],
        };
        let margin = [left * (frame[0] - scale[0] * view.w), above * (frame[1] - scale[1] * view.h)];
        let map =
            Affine::shift(margin).after(Affine::scaling(scale)).after(Affine::shift([-view.x, -view.y]));
        Ok((map, [view.w, view.h]))
    }
}
