//! Reasons to doubt an answer.

use std::fmt;

/// A reason to doubt an answer, and the setting that would remove it.
#[derive(Debug, Clone, PartialEq)]
pub struct Warning {
    setting: &'static str,
    text: String,
}

impl Warning {
    pub(crate) fn new(setting: &'static str, text: impl Into<String>) -> Self {
        Self { setting, text: text.into() }
    }

    /// The setting concerned, named as in a case file.
    pub fn setting(&self) -> &'static str {
        self.setting
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}
