//! Arranging panels in rows and columns.

use plotters_backend::text_anchor::HPos;

use super::text::{self, LABEL_SIZE};
use super::{Point, Rect, canvas::Canvas};
use crate::{Error, Result};

/// The blank border of a page.
pub const BORDER: f64 = 4.0;
/// The gap between rows.
const ROW_GAP: f64 = 5.0;

/// What the two kinds of figure share.
#[derive(Clone, Copy, Debug)]
pub struct Sheet {
    pub columns: usize,
    pub inches: Option<f64>,
    pub tags: bool,
}

/// A panel's plotting area and the room it needs around it.
#[derive(Clone, Copy)]
pub struct Slot {
    pub size: Point,
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

impl Sheet {
    pub fn new(columns: usize) -> Self {
        Self { columns, inches: None, tags: true }
    }

    /// The sheet with no more columns than panels.
    pub fn holding(self, panels: usize) -> Result<Self> {
        if panels == 0 {
            return Err(Error::Empty("a figure needs at least one panel"));
        }
        if let Some(inches) = self.inches.filter(|inches| !(1.0..=50.0).contains(inches)) {
            return Err(Error::figure(format!("its width must be between 1 and 50 inches, not {inches}")));
        }
        Ok(Self { columns: self.columns.clamp(1, panels), tags: self.tags && panels > 1, ..self })
    }

    /// The width of a column when `reserved` is kept for something else. A page grows rather than let its
    /// panels become too small to read.
    pub fn column_width(&self, reserved: f64) -> f64 {
        let page = 72.0 * self.inches.unwrap_or(if self.columns == 1 { 3.5 } else { 7.0 });
        ((page - 2.0 * BORDER - reserved) / self.columns as f64).max(110.0)
    }

    /// The plotting area of each slot, and the lower right corner of all that they need.
    pub fn arrange(&self, slots: &[Slot], titled: bool) -> (Vec<Rect>, Point) {
        let most = |slots: &[Slot], length: fn(&Slot) -> f64| slots.iter().map(length).fold(0.0, f64::max);
        let (left, width) = (most(slots, |slot| slot.left), most(slots, |slot| slot.size[0]));
        let pitch = left + width + most(slots, |slot| slot.right);
        let (mut areas, mut top) = (Vec::new(), BORDER);
        for row in slots.chunks(self.columns) {
            top += most(row, |slot| slot.top).max(if titled || self.tags { LABEL_SIZE + 6.5 } else { 4.0 });
            let height = most(row, |slot| slot.size[1]);
            for (column, slot) in row.iter().enumerate() {
                let x = BORDER + column as f64 * pitch + left + (width - slot.size[0]) / 2.0;
                areas.push(Rect::new([x, top + (height - slot.size[1]) / 2.0], slot.size));
            }
            top += height + most(row, |slot| slot.bottom) + ROW_GAP;
        }
        (areas, [BORDER + self.columns as f64 * pitch, top - ROW_GAP])
    }

    /// Writes a panel's tag and title above `area`, reaching at most `overhang` past each side.
    pub fn draw_title(
        &self,
        canvas: &Canvas,
        index: usize,
        title: &str,
        area: Rect,
        overhang: f64,
    ) -> Result<()> {
        let letters = char::from(b'a' + (index % 26) as u8).to_string().repeat(index / 26 + 1);
        let title = if self.tags { format!("({letters}) {title}") } else { title.into() };
        let (title, size) = text::fit(title.trim_end(), LABEL_SIZE, area.width + 2.0 * overhang);
        canvas.text(&title, size, [area.left + area.width / 2.0, area.top - 8.5], HPos::Center)
    }
}
