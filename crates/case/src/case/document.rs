//! A case file as a flat list of dotted keys, each knowing where it came from.

use std::fmt::{Display, Write};
use std::path::{Path, PathBuf};

use anyhow::{Error, Result};
use gtransnet_expression::Scope;
use toml::Value;
use toml::de::{DeTable, DeValue};

use super::keys::{self, FIELD, KEYS, WALL, WALL_KEYS};
use crate::console::excerpt;
use crate::failure::{bad_input, refuse};
use crate::input::text;
use crate::limits;

pub const BACKSLASH_HINT: &str =
    "a backslash in double quotes starts an escape; write paths with `/`, or in single quotes";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Origin {
    Line(usize),
    CommandLine,
    Chosen,
}

#[derive(Clone, Debug)]
struct Entry {
    key: String,
    value: Value,
    origin: Origin,
}

/// Reading a value writes it back in its canonical form, and choices are added as they are made. So the
/// document becomes the filled-in case, and two cases can be compared key by key.
#[derive(Clone, Debug)]
pub struct Document {
    path: PathBuf,
    entries: Vec<Entry>,
    /// The line of each `[section]`, where a missing key is reported.
    sections: Vec<(String, Origin)>,
    /// The constants and the named formulas.
    pub(super) scope: Scope,
    pub(super) attachments: Vec<Attachment>,
}

/// An input that is too large for the filled-in case, and so is kept as a file beside it.
#[derive(Clone, Debug)]
pub struct Attachment {
    /// The key that names it.
    pub key: String,
    /// See [`names::is_attachment`](crate::store::names::is_attachment).
    pub name: String,
    pub contents: Vec<u8>,
}

impl Document {
    /// Reads a case file and applies `KEY=VALUE` overrides.
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        let mut document = Self::parse(&text::read(path, limits::CASE_BYTES)?, path)?;
        overrides.iter().try_for_each(|assignment| document.assign(assignment))?;
        Ok(document)
    }

    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        super::size::check(text, path)?;
        let mut document = Self {
            path: path.into(),
            entries: Vec::new(),
            sections: Vec::new(),
            scope: Scope::default(),
            attachments: Vec::new(),
        };
        let values: toml::Table = text.parse().map_err(|error| syntax_error(text, path, &error))?;
        let spans = DeTable::parse(text).map_err(|error| syntax_error(text, path, &error))?;
        let mut found = Vec::new();
        for (name, item) in spans.get_ref() {
            let (start, name) = (name.span().start, name.get_ref().as_ref());
            let is_wall = name.eq_ignore_ascii_case(WALL);
            match item.get_ref() {
                DeValue::Table(section) => {
                    let prefix = if is_wall { format!("{WALL}.1") } else { name.into() };
                    found.extend(keys_of(&prefix, start, section, &values[name]));
                }
                DeValue::Array(entries)
                    if is_wall && entries.iter().all(|entry| entry.get_ref().is_table()) =>
                {
                    for (index, entry) in entries.iter().enumerate() {
                        let (prefix, start) = (format!("{WALL}.{}", index + 1), entry.span().start);
                        let section = entry.get_ref().as_table().into_iter();
                        found.extend(
                            section
                                .flat_map(|section| keys_of(&prefix, start, section, &values[name][index])),
                        );
                    }
                }
                _ => found.push((start, name.to_string(), values.get(name))),
            }
        }
        if found.len() > limits::KEYS {
            refuse!("{}: more than the limit of {} keys; remove some", path.display(), limits::KEYS);
        }
        found.sort_by_key(|&(start, ..)| start);
        let (mut line, mut counted) = (1, 0);
        for (start, name, value) in found {
            line += line_ends(&text.as_bytes()[counted..start]);
            counted = start;
            document.add(&name, value, line)?;
        }
        Ok(document)
    }

    /// Adds a key, or a section if there is no value.
    fn add(&mut self, name: &str, value: Option<&Value>, line: usize) -> Result<()> {
        let origin = Origin::Line(line);
        let canonical = match value {
            Some(_) => keys::key(name),
            None if name.starts_with(WALL) && self.has_section(name) => {
                Err("given twice; spell `wall` in one way".into())
            }
            None if name.strip_prefix("wall.").is_some_and(|number| number.parse::<usize>().is_ok()) => {
                Ok(name.into())
            }
            None => keys::section(name),
        };
        let key = canonical.map_err(|reason| self.fault_at(origin, name, reason))?;
        match value {
            Some(_) if self.has(&key) => return Err(self.fault_at(origin, name, "given twice; remove one")),
            None if key.starts_with(FIELD) && self.has_section(&key) => {
                return Err(self.fault_at(origin, name, "given twice; remove one"));
            }
            Some(value) => self.entries.push(Entry { key, value: value.clone(), origin }),
            None => self.sections.push((key, origin)),
        }
        Ok(())
    }

    /// `KEY=VALUE` replaces the key and any that excludes it. `KEY=` removes the key.
    fn assign(&mut self, assignment: &str) -> Result<()> {
        let Some((name, text)) = assignment.split_once('=') else {
            refuse!("--set {}: expected KEY=VALUE, as in --set time.end=2", excerpt(assignment));
        };
        let (name, text) = (name.trim(), text.trim());
        let key = keys::key(name).map_err(|reason| self.fault_at(Origin::CommandLine, name, reason))?;
        if key.starts_with(WALL) {
            self.admit_wall_key(name, &key)?;
        } else if key.starts_with(FIELD) && !self.has_section(section_of(&key)) {
            self.sections.push((section_of(&key).into(), Origin::CommandLine));
        }
        if text.is_empty() {
            self.remove(&key);
            return Ok(());
        }
        let value = match text.parse::<Value>() {
            Err(error) if text.starts_with(['[', '"']) => {
                let hint = if text.contains('\\') { format!("; {BACKSLASH_HINT}") } else { String::new() };
                return Err(self.fault_at(
                    Origin::CommandLine,
                    name,
                    format_args!("{}{hint}", error.message()),
                ));
            }
            // The shell strips quotes, so whatever is not a TOML value is text.
            Err(_) | Ok(Value::Datetime(_)) => text.into(),
            Ok(value) => value,
        };
        // A rival from another --set stays, to be reported as a conflict.
        if let Some(rival) = keys::rival(&key).filter(|rival| !self.is_overridden(rival)) {
            self.remove(rival);
        }
        self.put(&key, value).origin = Origin::CommandLine;
        Ok(())
    }

    /// An override may change an entry of the wall, or add the next one.
    fn admit_wall_key(&mut self, name: &str, key: &str) -> Result<()> {
        let (walls, section) = (self.walls(), section_of(key));
        let reason = if walls > 1 && name.matches('.').count() == 1 {
            format!("the case has {walls} entries for the wall; say which, as in {key}")
        } else if self.has_section(section) {
            return Ok(());
        } else if section == format!("{WALL}.{}", walls + 1) {
            self.sections.push((section.into(), Origin::CommandLine));
            return Ok(());
        } else {
            format!("the next entry for the wall would be number {}", walls + 1)
        };
        Err(self.fault_at(Origin::CommandLine, name, reason))
    }

    pub fn has_section(&self, name: &str) -> bool {
        self.sections.iter().any(|(known, _)| known == name)
    }

    /// The sections that start with `prefix`, in the order given.
    pub fn sections_under(&self, prefix: &str) -> Vec<String> {
        self.sections.iter().map(|(name, _)| name.clone()).filter(|name| name.starts_with(prefix)).collect()
    }

    /// The number of entries for the wall.
    pub fn walls(&self) -> usize {
        self.sections.iter().filter(|(name, _)| name.starts_with(WALL)).count()
    }

    fn entry(&self, key: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    fn put(&mut self, key: &str, value: Value) -> &mut Entry {
        let index = self.entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
            self.entries.push(Entry { key: key.into(), value: false.into(), origin: Origin::Chosen });
            self.entries.len() - 1
        });
        self.entries[index].value = value;
        &mut self.entries[index]
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.entry(key).map(|entry| &entry.value)
    }

    pub fn has(&self, key: &str) -> bool {
        self.entry(key).is_some()
    }

    pub fn is_overridden(&self, key: &str) -> bool {
        self.entry(key).is_some_and(|entry| entry.origin == Origin::CommandLine)
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.put(key, value.into());
    }

    /// Has the run keep `contents` in its folder, and points `key` at that file.
    pub fn attach(&mut self, key: &str, name: &str, contents: Vec<u8>) {
        self.replace(key, name);
        self.attachments.retain(|attachment| attachment.name != name);
        self.attachments.push(Attachment { key: key.into(), name: name.into(), contents });
    }

    /// Has `work` see each entry of the table under `key` as a key of its own, such as `key.file`.
    pub fn within_table<T>(&mut self, key: &str, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let Some(Entry { value: Value::Table(table), origin, .. }) = self.entry(key).cloned() else {
            return work(self);
        };
        let prefix = format!("{key}.");
        table
            .into_iter()
            .for_each(|(name, value)| self.put(&format!("{prefix}{name}"), value).origin = origin);
        let result = work(self);
        let own = self.entries.extract_if(.., |entry| entry.key.starts_with(&prefix));
        let table = toml::Table::from_iter(own.map(|entry| (entry.key[prefix.len()..].into(), entry.value)));
        self.set(key, table);
        result
    }

    /// Sets a key, and removes the one that it excludes.
    pub fn replace(&mut self, key: &str, value: impl Into<Value>) {
        self.entries.retain(|entry| Some(entry.key.as_str()) != keys::rival(key));
        self.set(key, value);
    }

    pub fn default(&mut self, key: &str, value: impl Into<Value>) {
        if !self.has(key) {
            self.set(key, value);
        }
    }

    pub fn remove(&mut self, key: &str) {
        self.entries.retain(|entry| entry.key != key);
    }

    /// The keys that start with `prefix`, in the order given.
    pub fn keys_under(&self, prefix: &str) -> Vec<String> {
        self.entries.iter().map(|entry| entry.key.clone()).filter(|key| key.starts_with(prefix)).collect()
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// An error that names the file, line and key.
    pub fn fault(&self, key: &str, reason: impl Display) -> Error {
        let as_epsilon = || self.entry(&key.replace("gradient_coefficient", "epsilon"));
        let given = self.entry(key).or_else(|| self.entry(keys::rival(key)?)).or_else(as_epsilon);
        let section = self.sections.iter().find(|(name, _)| key == name || section_of(key) == name);
        let origin = (given.map(|entry| entry.origin).filter(|&origin| origin != Origin::Chosen))
            .or(section.map(|&(_, origin)| origin));
        self.fault_at(origin.unwrap_or(Origin::Chosen), given.map_or(key, |entry| &entry.key), reason)
    }

    fn fault_at(&self, origin: Origin, key: &str, reason: impl Display) -> Error {
        let (path, key) = (self.path.display(), excerpt(key));
        bad_input(match origin {
            Origin::Line(line) => format!("{path}:{line}: {key}: {reason}"),
            Origin::CommandLine => format!("{path}: --set {key}: {reason}"),
            Origin::Chosen => format!("{path}: {key}: {reason}"),
        })
    }

    /// The document as a case file, in the order of the manual.
    pub fn to_toml(&self) -> String {
        let (mut text, mut current) = (String::new(), "");
        let quoted = |name: &str| if name.is_ascii() { name.into() } else { format!("\"{name}\"") };
        let fields = Vec::from_iter(self.sections_under(FIELD).into_iter().map(|section| section + "."));
        let of_fields =
            |known| if known == FIELD { fields.iter().map(String::as_str).collect() } else { vec![known] };
        for known in KEYS.into_iter().flat_map(of_fields) {
            let is_match = |key: &str| key == known || known.ends_with('.') && key.starts_with(known);
            for Entry { key, value, .. } in self.entries.iter().filter(|entry| is_match(&entry.key)) {
                let (section, name) = key.rsplit_once('.').unwrap_or(("", key));
                if section != current {
                    let _ =
                        writeln!(text, "\n[{}]", Vec::from_iter(section.split('.').map(quoted)).join("."));
                    current = section;
                }
                let _ = writeln!(text, "{} = {}", quoted(name), written(value));
            }
        }
        for number in 1..=self.walls() {
            let _ = writeln!(text, "\n[[{WALL}]]");
            for name in WALL_KEYS {
                if let Some(value) = self.get(&format!("{WALL}.{number}.{name}")) {
                    let _ = writeln!(text, "{name} = {}", written(value));
                }
            }
        }
        text
    }
}

/// All of a dotted key but its last part.
fn section_of(key: &str) -> &str {
    key.rsplit_once('.').map_or("", |(section, _)| section)
}

/// Where a section and each of its keys start in the text, with their dotted names and the values of the keys.
fn keys_of<'a>(
    name: &str,
    start: usize,
    section: &DeTable,
    values: &'a Value,
) -> Vec<(usize, String, Option<&'a Value>)> {
    let keys = section.iter().flat_map(|(key, item)| {
        let (start, name, value) =
            (key.span().start, format!("{name}.{}", key.get_ref()), values.get(key.get_ref().as_ref()));
        match item.get_ref().as_table().zip(value).filter(|_| keys::is_a_subsection(&name)) {
            Some((section, values)) => keys_of(&name, start, section, values),
            None => vec![(start, name, value)],
        }
    });
    [(start, name.to_string(), None)].into_iter().chain(keys).collect()
}

/// TOML for a value. The library would spell 1e-18 with all its zeros.
pub fn written(value: &Value) -> String {
    match value {
        Value::Float(number) if number.is_finite() => format!("{number:?}"),
        Value::Array(items) => {
            let items: Vec<String> = items.iter().map(written).collect();
            if items.iter().map(String::len).sum::<usize>() < 80 {
                format!("[{}]", items.join(", "))
            } else {
                format!("[\n    {},\n]", items.join(",\n").replace('\n', "\n    "))
            }
        }
        other => other.to_string(),
    }
}

fn line_ends(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte == b'\n').count()
}

fn syntax_error(text: &str, path: &Path, error: &toml::de::Error) -> Error {
    let start = error.span().map_or(0, |span| span.start.min(text.len()));
    let index = line_ends(&text.as_bytes()[..start]);
    let line = text.lines().nth(index).unwrap_or_default().trim();
    let value =
        line.split_once('=').map_or("", |(_, value)| value.split('#').next().unwrap_or_default().trim());
    let remedy = if line.contains(['“', '”', '‘', '’', '„']) {
        "use straight quotes"
    } else if error.message().contains("duplicate") {
        "give each key and each section once"
    } else if line.contains('\\') && line.contains('"') {
        BACKSLASH_HINT
    } else if value.contains('\\') {
        "write paths in quotes, with `/`"
    } else if crate::input::is_number(value) {
        "write numbers like 0.5 or 5e-3"
    } else if value.starts_with(|c| !"[\"'".contains(c)) {
        "put words and formulas in double quotes, and lists in square brackets"
    } else {
        "write `key = value` or `[section]`, and close every quote and bracket"
    };
    let (path, message) = (path.display(), error.message());
    bad_input(format_args!("{path}:{}: `{}`: {message}; {remedy}", index + 1, excerpt(line)))
}
