//! Round numbers and their labels.

use super::text::{self, TICK_SIZE};

/// The way that an axis runs on the page.
#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    /// Labels stand side by side.
    Across,
    /// Labels are stacked.
    Up,
}

pub fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, label)| text::width(label, TICK_SIZE)).fold(0.0, f64::max)
}

/// 1, 2 or 5 times a power of ten.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step {
    decade: i32,
    digit: u8,
}

impl Step {
    pub fn ticks(self, low: f64, high: f64) -> Vec<(f64, String)> {
        let step = f64::from(self.digit) * power_of_ten(self.decade);
        let tick = |index: i64| {
            let at = index as f64 * step;
            (at, format!("{at:.*}", (-self.decade).max(0) as usize).replace('-', "−"))
        };
        ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64).map(tick).collect()
    }
}

/// The finest step that leaves the labels room, and its ticks.
pub fn linear_ticks(low: f64, high: f64, length: f64, direction: Direction) -> (Step, Vec<(f64, String)>) {
    let coarsest = (high - low).log10().ceil() as i32;
    let fits = |ticks: &[(f64, String)], air: f64| {
        let extent = if direction == Direction::Up { TICK_SIZE } else { widest(ticks) };
        ticks.len() <= 8
            && ticks.windows(2).all(|pair| (pair[1].0 - pair[0].0) / (high - low) * length >= extent + air)
    };
    let mut chosen = (Step { decade: coarsest, digit: 5 }, Vec::new());
    for step in
        (coarsest - 3..=coarsest).rev().flat_map(|decade| [5, 2, 1].map(|digit| Step { decade, digit }))
    {
        let mut ticks = step.ticks(low, high);
        // Labels may stand closer while there are few.
        if fits(&ticks, [1.5, 1.5, 5.0, 10.0][chosen.1.len().min(3)]) {
            chosen = (step, ticks);
            continue;
        }
        if chosen.1.len() < 2 {
            // One tick gives no scale, so a short axis takes the outermost two if it can.
            ticks.drain(1..ticks.len() - 1);
            if fits(&ticks, 1.5) {
                chosen.1 = ticks;
            } else if chosen.1.is_empty() {
                chosen.1.push(ticks.remove(0));
            }
        }
        break;
    }
    chosen
}

/// Correctly rounded on every platform, unlike `powi`.
pub fn power_of_ten(exponent: i32) -> f64 {
    format!("1e{exponent}").parse().unwrap_or(1.0)
}

/// The number with the fewest digits within `tolerance` of `value`.
pub fn roundest(value: f64, tolerance: f64) -> f64 {
    let rounded = (0..17).filter_map(|digits| format!("{value:.digits$e}").parse::<f64>().ok());
    std::iter::once(0.0).chain(rounded).find(|rounded| (rounded - value).abs() <= tolerance).unwrap_or(value)
}

pub fn power_label(digit: u8, exponent: i32) -> String {
    let power = format!("10^{{{exponent}}}").replace('-', "−");
    if digit == 1 { power } else { format!("{digit}×{power}") }
}

/// A number as it is printed in a label.
pub fn number(value: f64) -> String {
    let digits = crate::format_number(value).replace('-', "−");
    digits
        .split_once('e')
        .map_or(digits.clone(), |(mantissa, exponent)| format!("{mantissa}×10^{{{exponent}}}"))
}
