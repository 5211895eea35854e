//! Figures of curves.

use plotters_backend::text_anchor::HPos;

use super::axes::{self, Axes, BOTTOM_MARGIN, Style};
use super::layout::{BORDER, Sheet, Slot};
use super::legend::{self, Legend, Spot};
use super::scale::Scale;
use super::series::Trace;
use super::ticks::Direction;
use super::{Axis, Picture, Quality, Rect, Series, canvas::Canvas, text::TICK_SIZE};
use crate::Result;

/// Room for half of the last tick label.
const RIGHT_MARGIN: f64 = 13.0;

/// One panel of a [`CurveFigure`].
#[derive(Clone, Debug)]
pub struct Plot {
    x: Axis,
    y: Axis,
    title: String,
    series: Vec<Series>,
}

impl Plot {
    /// An empty plot with these axes.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, title: String::new(), series: Vec::new() }
    }

    /// Sets the text above the panel.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Adds a series, drawn over the earlier ones.
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    fn axis(&self, direction: Direction) -> &Axis {
        if direction == Direction::Up { &self.y } else { &self.x }
    }

    /// Fits an axis to the values of all series in one direction.
    fn scale(&self, axis: &Axis, length: f64, direction: Direction) -> Scale {
        let is_up = direction == Direction::Up;
        let values = self.series.iter().flat_map(|series| if is_up { &series.y } else { &series.x });
        let padding = match direction {
            Direction::Up => 0.06,
            Direction::Across if self.series.iter().any(Series::needs_padding) => 0.04,
            Direction::Across => 0.0,
        };
        Scale::new(axis, &Vec::from_iter(values.copied()), padding, length, direction)
    }

    fn contents(&self, axes: &Axes) -> Contents<'_> {
        let turns = self.series.iter().scan(0, |next, series| {
            let turn = *next;
            *next += usize::from(series.is_data());
            Some((turn, series))
        });
        let traces = Vec::from_iter(turns.clone().map(|(turn, series)| series.trace(turn, axes)));
        let mut notes: Vec<(&str, Rect)> = Vec::new();
        let is_free = |area: Rect, notes: &[(&str, Rect)]| {
            let overlaps = |other: &Rect| {
                area.left < other.right()
                    && other.left < area.right()
                    && area.top < other.bottom()
                    && other.top < area.bottom()
            };
            !traces.iter().any(|trace| trace.touches(area)) && !notes.iter().any(|(_, note)| overlaps(note))
        };
        let mut entries = Vec::new();
        for ((turn, series), trace) in turns.zip(&traces).filter(|((_, series), _)| !series.label.is_empty())
        {
            let beside = || legend::beside(trace, &series.label, axes.area, |area| is_free(area, &notes));
            match series.is_guide().then(beside).flatten() {
                Some(area) => notes.push((&series.label, area)),
                None => entries.push((turn, series)),
            }
        }
        let legend = Legend::new(entries, axes.area, |area| is_free(area, &notes));
        Contents { traces, notes, legend }
    }
}

/// What is drawn within a plot's axes.
struct Contents<'a> {
    traces: Vec<Trace>,
    notes: Vec<(&'a str, Rect)>,
    legend: Legend<'a>,
}

impl Contents<'_> {
    fn draw(&self, canvas: &Canvas, spot: Option<Spot>) -> Result<()> {
        self.traces.iter().try_for_each(|trace| trace.draw(canvas))?;
        for (note, area) in &self.notes {
            canvas.text(note, TICK_SIZE, area.at([0.0, 0.5]), HPos::Left)?;
        }
        spot.map_or(Ok(()), |spot| self.legend.draw(canvas, spot))
    }
}

/// A grid of [`Plot`]s, tagged (a), (b), … if there are several.
#[derive(Clone, Debug)]
pub struct CurveFigure {
    pub(super) sheet: Sheet,
    pub(super) plots: Vec<Plot>,
}

impl CurveFigure {
    /// An empty figure with this many panels in a row.
    pub fn new(columns: usize) -> Self {
        Self { sheet: Sheet::new(columns), plots: Vec::new() }
    }

    /// Adds the next panel, row by row.
    pub fn panel(mut self, plot: Plot) -> Self {
        self.plots.push(plot);
        self
    }

    /// Sets the printed width, by default 3.5 inches for one column of panels and 7 for more.
    pub fn width(mut self, inches: f64) -> Self {
        self.sheet.inches = Some(inches);
        self
    }

    /// Leaves out the tags (a), (b), ….
    pub fn without_tags(mut self) -> Self {
        self.sheet.tags = false;
        self
    }

    /// The scale of each panel in one direction, with one way of writing numbers in each row.
    fn scales(&self, columns: usize, length: f64, direction: Direction) -> Vec<Scale> {
        let mut scales = Vec::new();
        for row in self.plots.chunks(columns) {
            let alone = row
                .iter()
                .map(|plot| (plot.axis(direction), plot.scale(plot.axis(direction), length, direction)));
            let alone = Vec::from_iter(alone);
            scales.extend(
                row.iter().map(|plot| plot.scale(&plot.axis(direction).in_row(&alone), length, direction)),
            );
        }
        scales
    }

    /// Lays the figure out and draws it.
    pub fn draw(&self, quality: Quality) -> Result<Picture> {
        let sheet = self.sheet.holding(self.plots.len())?;
        self.plots.iter().flat_map(|plot| &plot.series).try_for_each(Series::check)?;
        let column = sheet.column_width(0.0);
        let height = (0.54 * column).max(100.0);
        let y_scales = self.scales(sheet.columns, height, Direction::Up);
        let left = y_scales.iter().map(axes::side_margin).fold(0.0, f64::max);
        let size = [column - left - RIGHT_MARGIN, height];
        let x_scales = self.scales(sheet.columns, size[0], Direction::Across);
        let axes_on = |index: usize, area| Axes { area, x: &x_scales[index], y: &y_scales[index] };

        // A trial shows where all the legends have room.
        let trial = |(index, plot)| Plot::contents(plot, &axes_on(index, Rect::new([0.0; 2], size))).legend;
        let legends = Vec::from_iter(self.plots.iter().enumerate().map(trial));
        let spot = Spot::for_all(&legends);
        // Below a column of panels with the same series, one legend serves them all.
        let spot_of = |index: usize| {
            let beneath = legends.get(index + sheet.columns);
            let is_repeated = beneath.is_some_and(|next| next.labels().eq(legends[index].labels()));
            (spot != Spot::Below || !is_repeated).then_some(spot)
        };
        let slot = |(index, legend): (usize, &Legend)| {
            let depth = spot_of(index).map_or(0.0, |spot| legend.depth(spot));
            Slot { size, left, right: RIGHT_MARGIN, top: 0.0, bottom: BOTTOM_MARGIN + depth }
        };
        let slots = Vec::from_iter(legends.iter().enumerate().map(slot));
        let (areas, corner) = sheet.arrange(&slots, self.plots.iter().any(|plot| !plot.title.is_empty()));
        let canvas = Canvas::new(corner.map(|edge| edge + BORDER), quality)?;
        for (index, (plot, area)) in self.plots.iter().zip(areas).enumerate() {
            let axes = axes_on(index, area);
            // Labels line up within a column.
            let in_column = y_scales.iter().skip(index % sheet.columns).step_by(sheet.columns);
            axes.draw(&canvas, Style::Ruled, in_column.map(axes::side_margin).fold(0.0, f64::max))?;
            plot.contents(&axes).draw(&canvas, spot_of(index))?;
            sheet.draw_title(&canvas, index, &plot.title, area, RIGHT_MARGIN)?;
        }
        Ok(canvas.finish())
    }
}
