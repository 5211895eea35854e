//! The elementary operations and their values. Every one passes NaN on, except in a branch not taken.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Unary {
    Abs,
    Acos,
    Acosh,
    Asin,
    Asinh,
    Atan,
    Atanh,
    Cbrt,
    Ceil,
    Cos,
    Cosh,
    Exp,
    Floor,
    Ln,
    Log10,
    Log2,
    Round,
    Sign,
    Sin,
    Sinh,
    Sqrt,
    Tan,
    Tanh,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Binary {
    Add,
    Mul,
    Div,
    Pow,
    Atan2,
    Hypot,
    Min,
    Max,
    Mod,
    Less,
    LessEqual,
    Equal,
    NotEqual,
    /// The second operand where the first is not zero, and zero elsewhere.
    When,
    /// The second operand where the first is zero, and zero elsewhere.
    Unless,
}

impl Unary {
    #[inline(always)]
    pub(crate) fn apply(self, a: f64) -> f64 {
        match self {
            Self::Abs => a.abs(),
            Self::Acos => a.acos(),
            Self::Acosh => a.acosh(),
            Self::Asin => a.asin(),
            Self::Asinh => a.asinh(),
            Self::Atan => a.atan(),
            Self::Atanh => a.atanh(),
            Self::Cbrt => a.cbrt(),
            Self::Ceil => a.ceil(),
            Self::Cos => a.cos(),
            Self::Cosh => a.cosh(),
            Self::Exp => a.exp(),
            Self::Floor => a.floor(),
            Self::Ln => a.ln(),
            Self::Log10 => a.log10(),
            Self::Log2 => a.log2(),
            Self::Round => a.round(),
            Self::Sign if a == 0.0 => 0.0,
            Self::Sign => a.signum(),
            Self::Sin => a.sin(),
            Self::Sinh => a.sinh(),
            Self::Sqrt => a.sqrt(),
            Self::Tan => a.tan(),
            Self::Tanh => a.tanh(),
        }
    }
}

/// The library's takes several times as long to guard against overflow and underflow, so it is left those cases.
#[inline(always)]
fn hypot(a: f64, b: f64) -> f64 {
    let square = a * a + b * b;
    if (1e-280..1e280).contains(&square) { square.sqrt() } else { a.hypot(b) }
}

impl Binary {
    #[inline(always)]
    pub(crate) fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::When if a == 0.0 => 0.0,
            Self::Unless if a.abs() > 0.0 => 0.0,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::When | Self::Unless => b,
            Self::Add => a + b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Hypot => hypot(a, b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Mod => a - b * (a / b).floor(),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::NotEqual => f64::from(a != b),
        }
    }
}
