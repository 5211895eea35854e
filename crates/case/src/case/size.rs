//! Refusing a case file that is too long to parse. The parser takes a hundred times the size of a list.

use std::path::Path;

use anyhow::Result;
use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use crate::console::excerpt;
use crate::failure::refuse;
use crate::limits::{KEYS, PROBES, TOKENS, VERTICES};

pub fn check(text: &str, path: &Path) -> Result<()> {
    let (path, mut keys, mut last_equals) = (path.display(), 0, 0);
    for (count, token) in Source::new(text).lex().enumerate() {
        if token.kind() == TokenKind::Equals {
            (keys, last_equals) = (keys + 1, token.span().start());
        }
        if keys > KEYS {
            refuse!("{path}: more than the limit of {KEYS} keys; remove some");
        }
        if count > TOKENS {
            let mut lines = text[..last_equals].split('\n');
            let (line, key) = (lines.clone().count(), excerpt(lines.next_back().unwrap_or_default().trim()));
            refuse!(
                "{path}:{line}: {key}: the file passes the limit of {TOKENS} numbers, signs and gaps; a case may \
                 list {VERTICES} vertices and {PROBES} probes"
            );
        }
    }
    Ok(())
}
