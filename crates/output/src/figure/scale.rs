//! Axes fitted to their data.

use super::ticks::{Direction, Step, linear_ticks, power_label, power_of_ten, roundest, widest};
use super::units::{Quantity, exponent_for};
use crate::{Grid, field::extent};

/// Values are kept within these magnitudes, so that differences and quotients stay finite.
const HUGE: f64 = 1e300;
const TINY: f64 = 1e-290;
/// Numbers this many times smaller than their neighbours' keep a factor of their own.
const MOST_RATIO_IN_A_ROW: f64 = 100.0;

/// An axis of a [`Plot`](crate::Plot).
#[derive(Clone, Debug)]
pub struct Axis {
    quantity: Quantity,
    logarithmic: bool,
    range: Option<(f64, f64)>,
    /// That of the panels beside it.
    notation: Notation,
}

/// How the numbers of an axis are written. Panels in a row agree on it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Notation {
    /// On a linear axis, the greatest number, which decides the factor in the label.
    largest: f64,
    /// On a logarithmic axis, whether the ticks are powers of ten.
    has_powers: bool,
}

impl Axis {
    /// A linear axis. Tiny, huge or nearly constant values put a factor or offset in the label, as in
    /// "(mass − 0.25) / 10⁻¹⁵".
    pub fn linear(label: impl Into<String>) -> Self {
        Self {
            quantity: Quantity::new(label, ""),
            logarithmic: false,
            range: None,
            notation: Notation::default(),
        }
    }

    /// A logarithmic axis. Exact zeros get a tick "0" beyond a break in the axis; negative values are gaps.
    /// A series that drops to zero is drawn as dots. Without a positive value or a range, the axis
    /// is linear.
    pub fn log(label: impl Into<String>) -> Self {
        Self { logarithmic: true, ..Self::linear(label) }
    }

    /// Names the unit, which follows the label in brackets and takes up any factor: "x (nm)" for small values in "m".
    pub fn unit(mut self, unit: impl Into<String>) -> Self {
        self.quantity.unit = unit.into();
        self
    }

    /// Fixes the range, which otherwise fits the data. Lines are clipped to it. Bounds that the axis cannot
    /// show are ignored.
    pub fn range(mut self, min: f64, max: f64) -> Self {
        let usable = |bound: f64| bound.is_finite() && (bound > 0.0 || !self.logarithmic);
        self.range = (usable(min) && usable(max)).then(|| (min.min(max), min.max(max)));
        self
    }

    /// The same axis, in the one notation that suits a whole row of fitted axes.
    pub(super) fn in_row(&self, row: &[(&Self, Scale)]) -> Self {
        let alike = row.iter().filter(|(other, _)| other.quantity.name == self.quantity.name);
        let notation = Notation {
            largest: alike.map(|(_, scale)| scale.notation.largest).fold(0.0, f64::max),
            has_powers: row.iter().any(|(_, scale)| scale.notation.has_powers),
        };
        Self { notation, ..self.clone() }
    }
}

#[derive(Clone)]
enum Mapping {
    /// `step` is the distance between ticks, in `unit`s.
    Linear { offset: f64, unit: f64, step: Step },
    /// `zero` is the coordinate that stands for an exact zero.
    Log { zero: Option<f64> },
}

/// An axis fitted to its data and its length. Ticks and ends are in coordinates: see [`Scale::coordinate`].
#[derive(Clone)]
pub struct Scale {
    mapping: Mapping,
    notation: Notation,
    pub low: f64,
    pub high: f64,
    pub label: String,
    pub ticks: Vec<(f64, String)>,
    pub minor_ticks: Vec<f64>,
    /// Where the axis is broken between zero and the positive values.
    pub gap: Option<f64>,
}

impl Scale {
    /// Fits `axis` to `values`, leaving the fraction `padding` free at each end.
    pub fn new(axis: &Axis, values: &[f64], padding: f64, length: f64, direction: Direction) -> Self {
        let padding = if axis.range.is_some() { 0.0 } else { padding };
        let positive = || extent(values.iter().copied().filter(|&value| value > 0.0));
        match axis.logarithmic.then(|| axis.range.or_else(positive)).flatten() {
            Some(range) => Self::log(axis, range, values.contains(&0.0), padding, length, direction),
            None => {
                let range = axis.range.or_else(|| extent(values.iter().copied())).unwrap_or((0.0, 1.0));
                let decades = if axis.quantity.takes_prefixes() { 3 } else { 1 };
                Self::in_units(decades, axis, range, padding, length, direction)
            }
        }
    }

    pub fn linear(
        quantity: &Quantity,
        (min, max): (f64, f64),
        padding: f64,
        length: f64,
        direction: Direction,
    ) -> Self {
        Self::new(
            &Axis { quantity: quantity.clone(), ..Axis::linear("") },
            &[min, max],
            padding,
            length,
            direction,
        )
    }

    /// An axis of a grid. Its unit is a power of a thousand, which reads as nanometres or micrometres.
    pub fn spatial(
        quantity: &Quantity,
        grid: &Grid,
        axis: usize,
        padding: f64,
        length: f64,
        direction: Direction,
    ) -> Self {
        let plain = Axis { quantity: quantity.clone(), ..Axis::linear("") };
        Self::in_units(3, &plain, (grid.min()[axis], grid.max()[axis]), padding, length, direction)
    }

    /// A linear scale whose unit's exponent is a multiple of `decades`.
    fn in_units(
        decades: i32,
        Axis { quantity, notation, .. }: &Axis,
        range: (f64, f64),
        padding: f64,
        length: f64,
        direction: Direction,
    ) -> Self {
        let (min, max) = widened(range);
        let span = max - min;
        let offset =
            if min.abs().max(max.abs()) > 1e3 * span { roundest(min + span / 2.0, 2.0 * span) } else { 0.0 };
        let largest = (min - offset).abs().max((max - offset).abs());
        let is_comparable = notation.largest < MOST_RATIO_IN_A_ROW * largest;
        let exponent =
            exponent_for(if is_comparable { largest.max(notation.largest) } else { largest }, decades);
        let unit = power_of_ten(exponent);
        let (low, high) = ((min - offset - padding * span) / unit, (max - offset + padding * span) / unit);
        let label = quantity.label(offset, exponent);
        let (step, ticks) = linear_ticks(low, high, length, direction);
        Self {
            mapping: Mapping::Linear { offset, unit, step },
            notation: Notation { largest, has_powers: false },
            low,
            high,
            label,
            ticks,
            minor_ticks: vec![],
            gap: None,
        }
    }

    fn log(
        Axis { quantity, notation, .. }: &Axis,
        range: (f64, f64),
        zeros: bool,
        padding: f64,
        length: f64,
        direction: Direction,
    ) -> Self {
        let (mut low, mut high) = (range.0.log10(), range.1.log10());
        (low, high) = (low - padding * (high - low), high + padding * (high - low));
        let multiples = |low: f64, high: f64, digits: &[u8]| {
            let decades = low.floor() as i32 - 1..=high.ceil() as i32;
            let all = decades.flat_map(|decade| digits.iter().map(move |&digit| (digit, decade)));
            let placed =
                all.map(|(digit, decade)| (f64::from(decade) + f64::from(digit).log10(), digit, decade));
            Vec::from_iter(placed.filter(|(at, ..)| (low - 1e-9..=high + 1e-9).contains(at)))
        };
        // A logarithmic scale cannot be read from fewer than two labels.
        while multiples(low, high, &[1, 2, 5]).len() < 2 {
            (low, high) = (low - 0.05, high + 0.05);
        }
        // The points needed by a label, and by the row of zeros with its break.
        let (room, zero_room) = if direction == Direction::Up { (15.0, 19.0) } else { (30.0, 28.0) };
        let reserved = if zeros { f64::min(zero_room, length / 2.0) } else { 0.0 };
        let per_point = (high - low) / (length - reserved);

        let mut major = multiples(low, high, &[1]);
        let within_decades = major.len() < 2;
        if within_decades {
            major = multiples(low, high, &[1, 2, 5]);
        }

        let needed = ((room * per_point).ceil() as i32).max(1);
        let stride =
            [1, 2, 3, 4, 5, 10, 20, 50, 100].into_iter().find(|&stride| stride >= needed).unwrap_or(200);
        let minor = match stride {
            1 => multiples(low, high, &[2, 3, 4, 5, 6, 7, 8, 9]),
            2..=10 => major.clone(),
            _ => vec![],
        };
        let exponent = if quantity.takes_prefixes() { exponent_for(range.1, 3).min(0) } else { 0 };
        let is_plain =
            within_decades && major.iter().all(|(.., decade)| (-3..5).contains(&(decade - exponent)));
        let has_powers = notation.has_powers || !is_plain;
        let name = |digit: u8, decade: i32| match has_powers {
            true => power_label(digit, decade),
            false => format!("{:.*}", (-decade).max(0) as usize, f64::from(digit) * power_of_ten(decade)),
        };
        let labelled = major.into_iter().filter(|(_, _, decade)| decade % stride == 0);
        let mut ticks =
            Vec::from_iter(labelled.map(|(at, digit, decade)| (at, name(digit, decade - exponent))));
        let zero = zeros.then_some(low - 0.74 * reserved * per_point);
        ticks.splice(0..0, zero.map(|at| (at, "0".into())));
        Self {
            mapping: Mapping::Log { zero },
            notation: Notation { largest: 0.0, has_powers },
            low: low - reserved * per_point,
            high,
            label: quantity.label(0.0, exponent),
            ticks,
            minor_ticks: minor.into_iter().map(|(at, ..)| at).collect(),
            gap: zeros.then_some(low - 0.32 * reserved * per_point),
        }
    }

    /// The value less the offset and in the axis's unit, or its logarithm. NaN if it cannot be shown.
    fn coordinate(&self, value: f64) -> f64 {
        match self.mapping {
            _ if !value.is_finite() => f64::NAN,
            Mapping::Linear { offset, unit, .. } => (value.clamp(-HUGE, HUGE) - offset) / unit,
            Mapping::Log { zero } if value == 0.0 => zero.unwrap_or(f64::NAN),
            Mapping::Log { .. } => value.log10(),
        }
    }

    /// How far along the axis a coordinate lies, from 0 to 1.
    pub fn fraction(&self, coordinate: f64) -> f64 {
        (coordinate - self.low) / (self.high - self.low)
    }

    /// How far along the axis a value lies.
    pub fn place(&self, value: f64) -> f64 {
        self.fraction(self.coordinate(value)).clamp(-1e9, 1e9)
    }

    /// Gives axes of space the coarsest of their tick spacings, except where that leaves too few ticks.
    pub fn match_ticks(scales: &mut [Self]) {
        let spacing = |scale: &Self| match scale.mapping {
            Mapping::Linear { unit, step, .. } => Some((unit, step)),
            Mapping::Log { .. } => None,
        };
        let spacings = Vec::from_iter(scales.iter().filter_map(spacing));
        for scale in scales {
            let Some((unit, _)) = spacing(scale) else { continue };
            let coarsest = spacings.iter().filter(|other| other.0 == unit).map(|other| other.1).max();
            if let Some(ticks) =
                coarsest.map(|step| step.ticks(scale.low, scale.high)).filter(|ticks| ticks.len() >= 3)
            {
                scale.ticks = ticks;
            }
        }
    }

    pub fn widest_tick(&self) -> f64 {
        widest(&self.ticks)
    }
}

/// The range itself, or one around it if it has no width.
pub fn widened((min, max): (f64, f64)) -> (f64, f64) {
    let (min, max) = (min.clamp(-HUGE, HUGE), max.clamp(-HUGE, HUGE));
    let half = if min.abs() > 1e3 * TINY { 0.1 * min.abs() } else { 1.0 };
    if max - min > TINY { (min, max) } else { (min - half, max + half) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted(axis: Axis, values: &[f64]) -> Scale {
        Scale::new(&axis, values, 0.0, 130.0, Direction::Up)
    }

    fn labels(scale: &Scale) -> String {
        Vec::from_iter(scale.ticks.iter().map(|tick| tick.1.as_str())).join(" ")
    }

    #[test]
    fn linear_ticks_are_round() {
        assert_eq!(labels(&fitted(Axis::linear("u"), &[-1.0, 1.0])), "−1.0 −0.5 0.0 0.5 1.0");
        assert_eq!(labels(&fitted(Axis::linear("t"), &[0.0, 40.0])), "0 10 20 30 40");
    }

    #[test]
    fn tiny_and_nearly_constant_ranges_move_digits_to_the_label() {
        let tiny = fitted(Axis::linear("x"), &[0.0, 4e-9]);
        assert_eq!((tiny.label.as_str(), labels(&tiny).as_str()), ("x / 10^{−9}", "0 1 2 3 4"));
        let flat = fitted(Axis::linear("m"), &[0.25 - 2.1e-12, 0.25 + 2.1e-12]);
        assert_eq!((flat.label.as_str(), labels(&flat).as_str()), ("(m − 0.25) / 10^{−12}", "−2 −1 0 1 2"));
        assert!((flat.place(0.25 + 1e-12) - flat.fraction(1.0)).abs() < 1e-4);
    }

    #[test]
    fn a_logarithmic_axis_takes_a_prefix() {
        let scale = fitted(Axis::log("L").unit("m"), &[2e-8, 1e-7]);
        assert_eq!((scale.label.as_str(), labels(&scale).as_str()), ("L (nm)", "20 50 100"));
    }

    #[test]
    fn a_row_has_one_notation() {
        let in_a_row = |axis: Axis, own: &[f64], other: &[f64]| {
            let row = [own, other].map(|values| (&axis, fitted(axis.clone(), values)));
            fitted(axis.in_row(&row), own)
        };
        assert_eq!(in_a_row(Axis::linear("E"), &[0.0, 4e-3], &[0.0, 0.014]).label, "E");
        assert_eq!(in_a_row(Axis::linear("m"), &[0.0, 8e-5], &[0.0, 4e-4]).label, "m / 10^{−4}");
        assert_eq!(in_a_row(Axis::linear("m"), &[0.0, 8e-9], &[0.0, 4e-4]).label, "m / 10^{−9}");
        assert_eq!(labels(&in_a_row(Axis::log("e"), &[0.04, 0.11], &[0.01, 0.1])), "5×10^{−2} 10^{−1}");
        assert_eq!(labels(&fitted(Axis::log("K"), &[4e3, 2.4e4])), "5000 10000 20000");
    }

    #[test]
    fn a_short_axis_still_has_two_ticks() {
        assert_eq!(
            labels(&Scale::linear(&Quantity::new("z", ""), (-0.45, 0.45), 0.0, 30.0, Direction::Up)),
            "−0.4 0.4"
        );
    }

    #[test]
    fn zero_has_its_own_tick_below_a_log_axis() {
        let scale = fitted(Axis::log("e"), &[0.0, 1e-16, 1e-14]);
        assert_eq!(labels(&scale), "0 10^{−16} 10^{−15} 10^{−14}");
        let gap = scale.fraction(scale.gap.unwrap());
        assert!(0.0 < scale.place(0.0) && scale.place(0.0) < gap && gap < scale.place(1e-16));
        assert!(scale.place(-1.0).is_nan());
    }

    #[test]
    fn every_range_gets_a_readable_number_of_ticks() {
        let values = [0.0, 5e-324, 1e-300, 1e-17, 0.3, 1.0, 1.0 + f64::EPSILON, 7.0, 999.0, 1e18, f64::MAX];
        let signed = Vec::from_iter(values.iter().flat_map(|&value| [value, -value]));
        for (&a, &b) in signed.iter().flat_map(|a| signed.iter().map(move |b| (a, b))) {
            for axis in [Axis::linear("y"), Axis::log("y")] {
                let scale = fitted(axis, &[a, b]);
                assert!((2..=10).contains(&scale.ticks.len()), "{a:e} to {b:e}: {}", labels(&scale));
                assert!((-1e-6..=1.0 + 1e-6).contains(&scale.place(a.max(b))), "{a:e} to {b:e}");
            }
        }
    }
}
