//! Quantities with units, in labels and titles.

use super::ticks::{number, power_label, power_of_ten, roundest};

/// Numbers with these powers of ten are written out. Others move a power of ten into their unit.
const PLAIN_MAGNITUDES: std::ops::Range<i32> = -2..5;

/// The SI prefixes from 10⁻¹⁸ to 10⁶, and the units that take them in everyday use.
const PREFIXES: [&str; 9] = ["a", "f", "p", "n", "µ", "m", "", "k", "M"];
const PREFIXED_UNITS: [&str; 3] = ["m", "s", "J"];

/// What an axis or a colour bar shows. The unit may be empty.
#[derive(Clone, Debug, Default)]
pub struct Quantity {
    pub name: String,
    pub unit: String,
}

impl Quantity {
    pub fn new(name: impl Into<String>, unit: impl Into<String>) -> Self {
        Self { name: name.into(), unit: unit.into() }
    }

    /// Whether powers of a thousand can become a prefix of the unit.
    pub fn takes_prefixes(&self) -> bool {
        split_prefix(&self.unit).is_some()
    }

    /// The label of an axis that shows the quantity less `offset`, in units of 10^`exponent`.
    pub fn label(&self, offset: f64, exponent: i32) -> String {
        let Self { name, unit } = self;
        let sign = if offset > 0.0 { '−' } else { '+' };
        let shown =
            if offset == 0.0 { name.clone() } else { format!("{name} {sign} {}", number(offset.abs())) };
        match (unit.is_empty(), offset != 0.0, exponent) {
            (true, _, 0) => shown,
            (true, false, _) => format!("{shown} / {}", power_label(1, exponent)),
            (true, true, _) => format!("({shown}) / {}", power_label(1, exponent)),
            (false, false, _) => format!("{shown} ({})", scaled(unit, exponent)),
            // The offset is in the unit as given, and the ticks may not be.
            (false, true, _) => format!("{shown} {unit} ({})", scaled(unit, exponent)),
        }
    }
}

/// The power of ten, a multiple of `decades`, that is taken out of numbers up to `largest` to keep them short.
pub fn exponent_for(largest: f64, decades: i32) -> i32 {
    let magnitude = (largest.log10() + 1e-9).floor() as i32;
    if PLAIN_MAGNITUDES.contains(&magnitude) { 0 } else { decades * magnitude.div_euclid(decades) }
}

/// A value and its unit, which may be empty, as text for a figure: 2.5e-6 and "s" give "2.5 µs".
pub fn with_unit(value: f64, unit: &str) -> String {
    with_unit_for(value.abs(), value, unit)
}

/// The same, with the prefix of an axis that reaches as far as `largest`.
pub fn with_unit_for(largest: f64, value: f64, unit: &str) -> String {
    let exponent = if largest.is_normal() { exponent_for(largest, 3) } else { 0 };
    match prefixed(unit, exponent) {
        Some(unit) => {
            let value = value / power_of_ten(exponent);
            format!("{} {unit}", number(roundest(value, 1e-14 * value.abs())))
        }
        None => format!("{} {unit}", number(value)).trim_end().into(),
    }
}

/// 10^`exponent` times the unit.
fn scaled(unit: &str, exponent: i32) -> String {
    match exponent {
        0 => unit.into(),
        _ => prefixed(unit, exponent).unwrap_or_else(|| format!("{} {unit}", power_label(1, exponent))),
    }
}

/// The same with another prefix, if there is one. Nobody counts in kiloseconds or megametres.
fn prefixed(unit: &str, exponent: i32) -> Option<String> {
    let (prefix, base) = split_prefix(unit).filter(|_| exponent % 3 == 0)?;
    let index = prefix.checked_add_signed(exponent as isize / 3)?;
    let prefix = PREFIXES.get(index).filter(|prefix| base == "J" || !["k", "M"].contains(prefix))?;
    Some(format!("{prefix}{base}"))
}

/// The place of a unit's prefix in [`PREFIXES`], and the rest. Micro is typed in three ways.
fn split_prefix(unit: &str) -> Option<(usize, &'static str)> {
    PREFIXED_UNITS.into_iter().find_map(|base| {
        let prefix = unit.strip_suffix(base)?.replace(['u', 'μ'], "µ");
        Some((PREFIXES.iter().position(|&known| known == prefix)?, base))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn powers_of_a_thousand_become_prefixes() {
        let label = |unit, exponent| Quantity::new("x", unit).label(0.0, exponent);
        assert_eq!([label("m", -9), label("mm", -3), label("um", -3)], ["x (nm)", "x (µm)", "x (nm)"]);
        assert_eq!([label("nm", 0), label("nm", 6), label("J", 3)], ["x (nm)", "x (mm)", "x (kJ)"]);
        // A prefix on a power or a quotient of units would mean something else.
        assert_eq!([label("m^{2}", -6), label("J/m", -9)], ["x (10^{−6} m^{2})", "x (10^{−9} J/m)"]);
        assert_eq!([label("s", 6), label("J", -21)], ["x (10^{6} s)", "x (10^{−21} J)"]);
        assert_eq!(Quantity::new("x", "m").label(2.0, -6), "x − 2 m (µm)");
    }

    #[test]
    fn a_value_keeps_its_digits() {
        let values = [(2.5e-6, "s"), (1.1e-7, "m"), (0.0, "s"), (-0.25, ""), (3e-7, "h"), (2e5, "s")];
        let expected = ["2.5 µs", "110 nm", "0 s", "−0.25", "3×10^{−7} h", "200000 s"];
        assert_eq!(values.map(|(value, unit)| with_unit(value, unit)), expected);
        assert_eq!(with_unit_for(1.2e-6, 6e-7, "m"), "0.6 µm");
    }
}
