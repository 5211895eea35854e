//! The names and units that figures show. They change no number.

use anyhow::Result;

use crate::case::document::Document;
use crate::case::values::as_text;

/// An axis has room for no more characters.
const LONGEST: usize = 40;

/// Each is text for a figure. A unit that is not given is empty.
#[derive(Clone, Debug)]
pub struct Labels {
    pub variable: String,
    pub variable_unit: String,
    pub length_unit: String,
    pub time_unit: String,
    pub energy_unit: String,
}

impl Labels {
    pub(super) fn read(document: &mut Document) -> Result<Self> {
        let mut text = |key: &str| -> Result<String> {
            let text = document.convert(key, |_, value| match as_text(value)?.trim() {
                text if text.contains(char::is_control) => {
                    Err("has a line break or a backslash escape; type letters such as μ and φ themselves"
                        .into())
                }
                text if text.chars().count() > LONGEST => {
                    Err(format!("is over {LONGEST} characters long, which no axis can show; shorten it"))
                }
                text => Ok(text.to_string()),
            })?;
            Ok(with_powers_raised(&text.unwrap_or_default()))
        };
        let variable = text("output.variable")?;
        // A space sets a unit apart from arguments, as in "c (mol/L)" and "c(x)".
        let named_with_unit = variable.strip_suffix(')').and_then(|text| text.split_once(" ("));
        let (name, unit) = named_with_unit.unwrap_or((&variable, ""));
        Ok(Self {
            variable: if name.is_empty() { "u" } else { name }.into(),
            variable_unit: unit.into(),
            length_unit: text("output.length_unit")?,
            time_unit: text("output.time_unit")?,
            energy_unit: text("output.energy_unit")?,
        })
    }

    /// The unit of the variable's integral over a domain of this dimension, if the length has one.
    pub fn mass_unit(&self, dimension: usize) -> String {
        let Self { variable_unit, length_unit, .. } = self;
        let is_one_word = length_unit.chars().all(char::is_alphabetic);
        let measure = match dimension {
            _ if length_unit.is_empty() => return String::new(),
            1 => length_unit.clone(),
            _ if is_one_word => format!("{length_unit}{}", ["²", "³"][dimension - 2]),
            _ => format!("({length_unit}){}", ["²", "³"][dimension - 2]),
        };
        if variable_unit.is_empty() { measure } else { format!("{variable_unit} · {measure}") }
    }
}

/// Turns whole powers, typed as in `m^2` or `s^-1`, into superscripts.
fn with_powers_raised(text: &str) -> String {
    const RAISED_DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let mut pieces = text.split('^');
    let mut raised = String::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let (sign, unsigned) = piece.strip_prefix('-').map_or(("", piece), |unsigned| ("⁻", unsigned));
        let rest = unsigned.trim_start_matches(|character: char| character.is_ascii_digit());
        let digits = &unsigned[..unsigned.len() - rest.len()];
        if digits.is_empty() || rest.starts_with('.') {
            raised += &format!("^{piece}");
        } else {
            let digits = digits.bytes().map(|digit| RAISED_DIGITS[usize::from(digit - b'0')]);
            raised += &format!("{sign}{}{rest}", String::from_iter(digits));
        }
    }
    raised
}

#[test]
fn whole_powers_are_raised_and_the_rest_is_left() {
    let typed = ["J/m^2", "mol m^-3 s^-1", "10^12", "m^{1/2}", "m^0.5", "^", "a^-b"];
    let shown = ["J/m²", "mol m⁻³ s⁻¹", "10¹²", "m^{1/2}", "m^0.5", "^", "a^-b"];
    assert_eq!(typed.map(with_powers_raised), shown);
}
