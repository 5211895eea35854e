//! What the header of a file says of its text and its numbers.

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::records::Record;

/// From AutoCAD 2007 on, a file is in UTF-8 whatever code page it names.
const FIRST_IN_UTF_8: &[u8] = b"AC1021";

/// The metres in the unit that each value of `$INSUNITS` stands for, from 1 on.
const UNITS: [f64; 17] = [
    0.0254, 0.3048, 1609.344, 1e-3, 1e-2, 1.0, 1e3, 2.54e-8, 2.54e-5, 0.9144, 1e-10, 1e-9, 1e-6, 0.1, 10.0,
    100.0, 1e9,
];

/// The encoding that a file declares.
pub fn encoding(bytes: &[u8]) -> &'static Encoding {
    let variable = |name: &str| {
        let lines = bytes
            .split(|byte| b"\r\n".contains(byte))
            .map(<[u8]>::trim_ascii)
            .filter(|line| !line.is_empty());
        let header = lines.take_while(|line| !line.eq_ignore_ascii_case(b"ENDSEC"));
        header.skip_while(|line| !line.eq_ignore_ascii_case(name.as_bytes())).nth(2)
    };
    if variable("$ACADVER").is_some_and(|version| version >= FIRST_IN_UTF_8) {
        return UTF_8;
    }
    // The number follows a word, as in `ANSI_1251` or `DOS866`.
    let named = variable("$DWGCODEPAGE").and_then(|name| {
        codepage::to_encoding(
            str::from_utf8(name).ok()?.trim_start_matches(|c: char| !c.is_ascii_digit()).parse().ok()?,
        )
    });
    named.filter(|encoding| encoding.is_ascii_compatible()).unwrap_or(WINDOWS_1252)
}

/// The metres in the drawing's unit, if it has one.
pub(super) fn unit(header: &Record) -> Option<f64> {
    let mut fields = header.fields.iter().skip_while(|field| !field.value.eq_ignore_ascii_case("$INSUNITS"));
    UNITS.get(fields.nth(1)?.value.parse::<usize>().ok()?.checked_sub(1)?).copied()
}
