//! Typed values out of a [`Document`]. Each getter gives `None` for a key that is absent.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::Result;
use gtransnet_expression::{Expression, Scope};
use gtransnet_model::{Names, Part};
use toml::Value;

use super::document::{BACKSLASH_HINT, Document, written};
use super::keys::{CONSTANTS, FORMULAS, RIVALS};
use crate::console::{exact, excerpt};
use crate::failure::suggest;

/// A value, or why the one given will not do.
pub type Checked<T> = Result<T, String>;

impl Document {
    /// Checks what concerns several keys at once, and evaluates the constants in their order.
    pub fn prepare(&mut self) -> Result<()> {
        if let Some([first, second]) = RIVALS.iter().find(|pair| pair.iter().all(|key| self.has(key))) {
            return Err(self.fault(second, format_args!("{first} is given too; remove one of them")));
        }
        self.scope = Scope::default();
        for key in self.keys_under(CONSTANTS) {
            let value = self.require(&key, Self::number)?;
            self.scope.constants.push((key[CONSTANTS.len()..].into(), value));
        }
        for key in self.keys_under(FORMULAS) {
            let (name, text) = (key[FORMULAS.len()..].to_string(), self.require(&key, super::fields::text)?);
            if self.has(&format!("{CONSTANTS}{name}")) {
                return Err(self.fault(&key, "is a constant too; rename one of them"));
            }
            self.scope.formulas.push((name, text));
        }
        Ok(())
    }

    /// Every name that any formula of a model with these `names` may use.
    pub fn widest_scope(&self, names: &Names) -> Scope {
        let given = Scope { families: names.given.families.clone(), ..self.scope.clone() };
        let mut scope = Names { given, ..names.clone() }.of_sources(Some(1));
        let others = [
            ("nx", Part::Slope(0)),
            ("ny", Part::Slope(1)),
            ("nz", Part::Slope(2)),
            ("mu", Part::Mu),
            ("value", Part::Rate),
        ];
        let is_free =
            |name: &str| !self.has(&format!("{CONSTANTS}{name}")) && !self.has(&format!("{FORMULAS}{name}"));
        scope.variables.extend(
            others
                .into_iter()
                .filter(|own| is_free(own.0))
                .map(|(name, part)| (name.into(), part.of(0).number())),
        );
        scope
    }

    /// Reads each named formula, so that a fault of it is reported at its own line. Those of `time.until` may use the `columns`.
    pub fn check_formulas(&self, names: &Names, columns: &[String]) -> Result<()> {
        let mut scope = self.widest_scope(names);
        scope.variables.extend(columns.iter().cloned().zip(0..).filter(|_| self.has("time.until")));
        // The law of a total flux may use it.
        scope.variables.push(("V".into(), 0));
        for (name, text) in &self.scope.formulas {
            parsed(text, &scope).map_err(|reason| self.fault(&format!("{FORMULAS}{name}"), reason))?;
        }
        Ok(())
    }

    pub fn require<T>(
        &mut self,
        key: &str,
        get: impl FnOnce(&mut Self, &str) -> Result<Option<T>>,
    ) -> Result<T> {
        get(self, key)?.ok_or_else(|| {
            let (section, name) = key.rsplit_once('.').unwrap_or_default();
            let rival = super::keys::rival(key).and_then(|rival| rival.split_once('.'));
            let other = rival.map(|(_, name)| format!(" or `{name} = …`")).unwrap_or_default();
            self.fault(key, format_args!("missing; add `{name} = …`{other} under [{section}]"))
        })
    }

    /// Converts the value of `key`, and keeps the result as its canonical form.
    pub fn convert<T: Clone + Into<Value>>(
        &mut self,
        key: &str,
        convert: impl FnOnce(&Self, &Value) -> Checked<T>,
    ) -> Result<Option<T>> {
        let Some(value) = self.get(key) else { return Ok(None) };
        let converted = convert(self, value).map_err(|reason| self.fault(key, reason))?;
        self.set(key, converted.clone());
        Ok(Some(converted))
    }

    pub fn number(&mut self, key: &str) -> Result<Option<f64>> {
        self.convert(key, Self::as_number)
    }

    pub fn positive(&mut self, key: &str) -> Result<Option<f64>> {
        self.convert(key, |document, value| match document.as_number(value)? {
            number if number > 0.0 => Ok(number),
            number => Err(format!("is {}; give a positive number", exact(number))),
        })
    }

    pub fn non_negative(&mut self, key: &str) -> Result<Option<f64>> {
        self.convert(key, |document, value| match document.as_number(value)? {
            number if number >= 0.0 => Ok(number),
            number => Err(format!("is {}; give zero or a positive number", exact(number))),
        })
    }

    pub fn count(&mut self, key: &str, range: RangeInclusive<usize>) -> Result<Option<usize>> {
        let range = *range.start() as i64..=*range.end() as i64;
        Ok(self.convert(key, |document, value| document.as_whole(value, range))?.map(|count| count as usize))
    }

    pub fn numbers(&mut self, key: &str) -> Result<Option<Vec<f64>>> {
        self.convert(key, Self::as_numbers)
    }

    /// One of `known`, in any case.
    pub fn word(&mut self, key: &str, known: &[&'static str]) -> Result<Option<&'static str>> {
        self.convert(key, |_, value| as_word(value, known))
    }

    /// A number or a formula in `variables`.
    pub fn formula(&mut self, key: &str, variables: &[&str]) -> Result<Option<Expression>> {
        self.formula_in(key, &self.scope.clone().with_variables(variables))
    }

    /// The same with all the names of a scope.
    pub fn formula_in(&mut self, key: &str, scope: &Scope) -> Result<Option<Expression>> {
        let Some(text) = super::fields::text(self, key)? else { return Ok(None) };
        let formula = parsed(&text, scope).map_err(|reason| self.fault(key, reason))?;
        if let Some(number) = formula.as_constant() {
            self.set(key, number);
        }
        Ok(Some(formula))
    }

    pub fn as_number(&self, value: &Value) -> Checked<f64> {
        match value {
            Value::Integer(number) => Ok(*number as f64),
            Value::Float(number) if number.is_finite() => Ok(*number),
            Value::Float(number) => Err(format!("is {number}; give a finite number")),
            Value::String(text) => Ok(parsed(text, &self.scope)?.eval(&[])),
            other => Err(expected("a number", other)),
        }
    }

    pub fn as_whole(&self, value: &Value, range: RangeInclusive<i64>) -> Checked<i64> {
        let number = self.as_number(value)?;
        let whole =
            value.as_integer().or((number.fract() == 0.0 && number.abs() < 9e15).then_some(number as i64));
        whole.filter(|whole| range.contains(whole)).ok_or_else(|| {
            format!(
                "is {}; give a whole number from {} to the limit of {}",
                exact(number),
                range.start(),
                range.end()
            )
        })
    }

    /// A lone number counts as a list of one.
    pub fn as_numbers(&self, value: &Value) -> Checked<Vec<f64>> {
        each(value, "entry", |item| self.as_number(item))
    }

    pub fn as_points(&self, value: &Value, dimension: usize) -> Checked<Vec<Vec<f64>>> {
        if !value.is_array() || dimension > 1 && value.get(0).is_some_and(|first| !first.is_array()) {
            let point = crate::input::table::AXES[..dimension].join(", ");
            return Err(expected(&format!("a list of points, as in [[{point}], …]"), value));
        }
        each(value, "point", |item| match self.as_numbers(item)? {
            point if point.len() == dimension => Ok(point),
            point => Err(format!("mixed dimensions: it has {} coordinates; give {dimension}", point.len())),
        })
    }

    /// A file named relative to the case file.
    pub fn as_path(&self, value: &Value) -> Checked<PathBuf> {
        let name = as_text(value)?;
        let folder = self.path().parent().unwrap_or(self.path());
        let path = folder.join(&name);
        if path.exists() {
            return Ok(path);
        }
        // In double quotes, the `\n` of "data\new.csv" is a line break.
        if name.contains(char::is_control) {
            let as_typed = excerpt(&name.chars().map(escaped).collect::<String>());
            return Err(format!("`{as_typed}` is not found, since {BACKSLASH_HINT}"));
        }
        // A case written on Windows should run anywhere.
        Ok(folder.join(name.replace('\\', "/")))
    }
}

pub fn parsed(text: &str, scope: &Scope) -> Checked<Expression> {
    let formula = Expression::parse_in(text, scope).map_err(|error| error.shown_in(text))?;
    match formula.as_constant() {
        Some(number) if !number.is_finite() => {
            Err(format!("`{}` is {number}; give a finite number", excerpt(text)))
        }
        _ => Ok(formula),
    }
}

/// A character as it is typed between double quotes in TOML.
fn escaped(character: char) -> String {
    match character {
        '\u{8}' => "\\b".into(),
        '\u{C}' => "\\f".into(),
        '\u{1B}' => "\\e".into(),
        _ if character.is_control() => character.escape_default().collect(),
        _ => character.into(),
    }
}

/// One of `known`, in any case.
pub fn as_word(value: &Value, known: &[&'static str]) -> Checked<&'static str> {
    let word = value.as_str().map_or_else(|| written(value), |word| word.trim().into());
    let found = known.iter().find(|known| known.eq_ignore_ascii_case(&word));
    found.copied().ok_or_else(|| format!("`{}` is unknown; {}", excerpt(&word), suggest(&word, known)))
}

pub fn as_text(value: &Value) -> Checked<String> {
    match value.as_str() {
        Some(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
            Err("has letters in an unknown encoding; save the file as UTF-8".into())
        }
        Some(text) => Ok(text.into()),
        None => Err(expected("text in quotes", value)),
    }
}

/// Converts each item of a list, or a lone value, and says which one is at fault.
pub fn each<T>(value: &Value, noun: &str, mut convert: impl FnMut(&Value) -> Checked<T>) -> Checked<Vec<T>> {
    let Value::Array(items) = value else { return Ok(vec![convert(value)?]) };
    (1..)
        .zip(items)
        .map(|(index, item)| convert(item).map_err(|reason| format!("{noun} {index}: {reason}")))
        .collect()
}

pub fn expected(what: &str, found: &Value) -> String {
    format!("is `{}`; give {what}", excerpt(&written(found)))
}
