//! Text and bytes inside HTML and XML.

use base64::prelude::{BASE64_STANDARD, Engine};

/// Escapes text for an HTML or XML element or quoted attribute. Characters that XML forbids become U+FFFD.
pub fn escape_markup(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\t' | '\n' | '\r' => escaped.push(character),
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// A `data:` URI that holds `contents`, of a media type such as `image/png`, `image/gif` or `image/svg+xml`.
pub fn data_uri(media_type: &str, contents: impl AsRef<[u8]>) -> String {
    format!("data:{media_type};base64,{}", BASE64_STANDARD.encode(contents))
}
