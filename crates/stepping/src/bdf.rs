//! The coefficients of one backward-difference step.

use ndarray::Array1;

/// One step: a₀ u⁺ − r = Δt (implicit terms at u⁺ + explicit terms at ũ).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bdf {
    /// Δt.
    pub step: f64,
    /// The ratio ω of this step to the last. At zero the formulas are those of BDF1.
    ratio: f64,
}

impl Bdf {
    /// BDF1.
    pub fn first_order(step: f64) -> Self {
        Self { step, ratio: 0.0 }
    }

    /// BDF2, after a step of another size.
    pub fn second_order(step: f64, last_step: f64) -> Self {
        Self { step, ratio: step / last_step }
    }

    /// a₀, which is 3/2 for equal steps.
    pub fn leading(&self) -> f64 {
        (1.0 + 2.0 * self.ratio) / (1.0 + self.ratio)
    }

    /// The history r, which is 2uⁿ − uⁿ⁻¹/2 for equal steps.
    pub fn history(&self, current: &Array1<f64>, previous: &Array1<f64>) -> Array1<f64> {
        self.leading() * current + self.memory() * (current - previous)
    }

    /// The extrapolation ũ, which is 2uⁿ − uⁿ⁻¹ for equal steps.
    pub fn extrapolation(&self, current: &Array1<f64>, previous: &Array1<f64>) -> Array1<f64> {
        current + self.ratio * (current - previous)
    }

    /// The next value of a number that changes at this rate; at rate zero a constant stays exactly so.
    pub fn integrate(&self, current: f64, previous: f64, rate: f64) -> f64 {
        current + (self.memory() * (current - previous) + self.step * rate) / self.leading()
    }

    /// ω, the ratio of this step to the last; zero for BDF1.
    pub fn ratio(&self) -> f64 {
        self.ratio
    }

    /// ω²/(1 + ω), the weight of uⁿ − uⁿ⁻¹ in the history r = a₀uⁿ + ω²(uⁿ − uⁿ⁻¹)/(1 + ω).
    pub fn memory(&self) -> f64 {
        self.ratio * self.ratio / (1.0 + self.ratio)
    }
}
