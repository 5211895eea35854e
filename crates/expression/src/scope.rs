//! The names that a text may use.

/// What the names in a text stand for. Of two equal names, the one in the earlier list counts.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// Each with its number. A name such as `mu(c)` is written like a call.
    pub variables: Vec<(String, usize)>,
    /// Each with its value.
    pub constants: Vec<(String, f64)>,
    /// Each with its text, which is read wherever the name stands.
    pub formulas: Vec<(String, String)>,
    /// The names that stand for one of several numbered variables, as `eta` does for `eta1` to `eta4`, with their counts.
    pub families: Vec<(String, usize)>,
    /// Which of those is meant outside `sum(…)`, counted from one. It is also the value of `i`.
    pub member: Option<usize>,
}

impl Scope {
    /// With these variables, numbered in their order.
    pub fn with_variables(self, names: &[&str]) -> Self {
        Self { variables: names.iter().map(|&name| name.into()).zip(0..).collect(), ..self }
    }
}
