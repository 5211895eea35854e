//! The layout of a DXF file: lines in pairs of a group code and a value, where the code 0 starts a record.

use crate::drawing::Point;
use crate::text::{number, quoted};
use crate::{CadError, Result};

/// The group codes that mean the same in every kind of record.
pub mod code {
    pub const NAME: i32 = 2;
    pub const LINE_TYPE: i32 = 6;
    pub const LAYER: i32 = 8;
    /// The x of the main point. The code of a y is 10 more than that of its x, and that of a z 20 more.
    pub const POINT: i32 = 10;
    pub const SECOND_POINT: i32 = 11;
    pub const INVISIBLE: i32 = 60;
    pub const COLOUR: i32 = 62;
    pub const PAPER_SPACE: i32 = 67;
    pub const FLAGS: i32 = 70;
    pub const NORMAL: i32 = 210;
}

pub struct Field<'a> {
    pub code: i32,
    pub value: &'a str,
    pub line: usize,
}

impl Field<'_> {
    pub fn number(&self) -> Result<f64> {
        number(self.value, self.line)
    }
}

pub struct Record<'a> {
    /// In capitals.
    pub kind: String,
    pub line: usize,
    pub fields: Vec<Field<'a>>,
}

impl<'a> Record<'a> {
    fn field(&self, code: i32) -> Option<&Field<'a>> {
        self.fields.iter().find(|field| field.code == code)
    }

    /// A name, in capitals since their case means nothing. It is empty if there is none.
    pub fn name(&self, code: i32) -> String {
        self.field(code).map_or(String::new(), |field| field.value.to_uppercase())
    }

    pub fn number_or(&self, code: i32, default: f64) -> Result<f64> {
        self.field(code).map_or(Ok(default), Field::number)
    }

    pub fn number(&self, code: i32) -> Result<f64> {
        let missing = || self.damaged(&format!("it lacks the group {code}"));
        self.field(code).ok_or_else(missing)?.number()
    }

    pub fn numbers(&self, code: i32) -> Result<Vec<f64>> {
        self.fields.iter().filter(|field| field.code == code).map(Field::number).collect()
    }

    pub fn point(&self, code: i32) -> Result<Point> {
        Ok([self.number(code)?, self.number(code + 10)?])
    }

    pub fn points(&self, code: i32) -> Result<Vec<Point>> {
        let (xs, ys) = (self.numbers(code)?, self.numbers(code + 10)?);
        if xs.len() != ys.len() {
            return Err(self.damaged("one of its points lacks a coordinate"));
        }
        Ok(xs.into_iter().zip(ys).map(|(x, y)| [x, y]).collect())
    }

    /// Whether any of these bits is set among the flags.
    pub fn has_flag(&self, bits: i64) -> Result<bool> {
        Ok(self.number_or(code::FLAGS, 0.0)? as i64 & bits != 0)
    }

    pub fn damaged(&self, how: &str) -> CadError {
        CadError::at(self.line, format!("this {} is damaged: {how}; export the file again", self.kind))
    }
}

/// The records up to the mark `EOF`, without which the file is incomplete.
pub fn read(text: &str) -> Result<Vec<Record<'_>>> {
    let mut lines = (1..).zip(text.lines().map(str::trim)).skip_while(|(_, content)| content.is_empty());
    let (mut records, mut last_line) = (Vec::<Record>::new(), 1);
    while let (Some((code_line, code)), Some((line, value))) = (lines.next(), lines.next()) {
        last_line = line;
        let Ok(code) = code.parse() else {
            let reason = format!(
                "expected a group code but found {}; the file is damaged, or is not DXF",
                quoted(code)
            );
            return Err(CadError::at(code_line, reason));
        };
        match (code, records.last_mut()) {
            (0, _) if value.eq_ignore_ascii_case("EOF") => return Ok(records),
            (0, _) => records.push(Record { kind: value.to_ascii_uppercase(), line, fields: Vec::new() }),
            (_, Some(record)) => record.fields.push(Field { code, value, line }),
            // A comment may come before the first record.
            (_, None) => {}
        }
    }
    Err(CadError::at(last_line, "cut short: it ends without `EOF`; export or copy it again"))
}
