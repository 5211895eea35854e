//! `unit` and `scale`: from the numbers in a file to those of the case.

use std::path::Path;

use anyhow::Result;
use gtransnet_scan::metres_in;

use super::document::Document;
use super::values::as_text;
use crate::console::{excerpt, rounded};

const UNIT: &str = "domain.unit";
const SCALE: &str = "domain.scale";
const LABEL: &str = "output.length_unit";

/// Files round their sizes, so lengths that agree to this share are one unit.
const SAME_UNIT: f64 = 1e-4;

pub struct Units {
    /// What multiplies every length of the domain.
    pub scale: f64,
    /// The metres in `unit`.
    unit: Option<f64>,
    /// The label of the figures, with its metres, if it is a unit that we know.
    label: Option<(String, f64)>,
    /// Whether the case says for itself how large the file's numbers are.
    is_sized: bool,
}

impl Units {
    /// Takes `unit` out of the case, whose lengths are all converted once it is filled in, and leaves it as the label.
    pub fn read(document: &mut Document) -> Result<Self> {
        let is_sized = document.has(SCALE) || document.has("domain.spacing");
        let scale = document.positive(SCALE)?.unwrap_or(1.0);
        let mut text = |key| document.convert(key, |_, value| as_text(value));
        let (name, label) = (text(UNIT)?, text(LABEL)?);
        let label = label.and_then(|label| metres_in(&label).map(|metres| (label, metres)));
        let Some(name) = name else { return Ok(Self { scale, unit: None, label, is_sized }) };
        let Some(unit) = metres_in(&name) else {
            let reason = format!("`{}` is unknown; give m, cm, mm, um, nm or in", excerpt(&name));
            return Err(document.fault(UNIT, reason));
        };
        if let Some((label, _)) = label.as_ref().filter(|(_, metres)| *metres != unit && scale == 1.0) {
            let reason =
                format!("is `{label}`, but {UNIT} makes the lengths `{name}`; remove it, or make them agree");
            return Err(document.fault(LABEL, reason));
        }
        document.default(LABEL, name);
        document.remove(UNIT);
        Ok(Self { scale, unit: Some(unit), label, is_sized })
    }

    pub fn converts(&self) -> bool {
        self.unit.is_some()
    }

    /// What multiplies the numbers of a file, before `scale`. One of them stands for `own` metres, if the file says.
    pub fn conversion(&self, own: Option<f64>, path: &Path) -> Result<f64, String> {
        let path = path.display();
        match (own, self.unit, &self.label) {
            (Some(own), Some(unit), _) => Ok(own / unit),
            _ if self.is_sized => Ok(1.0),
            (None, Some(_), _) => Err(format!(
                "{path} names no unit that {UNIT} could convert; add `scale`, the length in that unit that 1 in \
                 the file stands for"
            )),
            (Some(own), None, Some((label, metres))) if (own / metres - 1.0).abs() > SAME_UNIT => {
                Err(format!(
                    "{LABEL} is `{label}`, but a length of 1 in {path} is {} {label}; add `unit = \"{label}\"` under \
                 [domain] to convert it, or `scale = 1` to keep the numbers",
                    rounded(own / metres)
                ))
            }
            _ => Ok(1.0),
        }
    }
}
