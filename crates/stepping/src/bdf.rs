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

    /// ∂u/∂t at the end of the step, from u⁺, uⁿ and uⁿ⁻¹.
    pub fn rate(&self, [next, current, previous]: [&Array1<f64>; 3]) -> Array1<f64> {
        (self.leading() * (next - current) - self.memory() * (current - previous)) / self.step
    }

    /// The next value of a number that changes at this rate; at rate zero a constant stays exactly so.
    pub fn integrate(&self, current: f64, previous: f64, rate: f64) -> f64 {
        current + (self.memory() * (current - previous) + self.step * rate) / self.leading()
    }

    /// Times and weights at which to take a given rate, in a step that ends at `end`, so that [`Bdf::integrate`] adds
    /// its true integral. With S for that, the step needs a₀(S⁺ − Sⁿ) − ω²(Sⁿ − Sⁿ⁻¹)/(1 + ω), which is Δt times the
    /// rate at the end to second order. Each difference gets a Gauss rule.
    pub fn exact_rule(&self, end: f64) -> Vec<[f64; 2]> {
        let root = 0.15_f64.sqrt();
        let gauss = [[0.5 - root, 5.0 / 18.0], [0.5, 8.0 / 18.0], [0.5 + root, 5.0 / 18.0]];
        let this = gauss.map(|[x, weight]| [end - x * self.step, weight * self.leading()]);
        let last = gauss.map(|[x, weight]| {
            [end - self.step * (1.0 + x / self.ratio), -weight * self.memory() / self.ratio]
        });
        this.into_iter().chain(last.into_iter().filter(|_| self.ratio > 0.0)).collect()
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

#[test]
fn the_exact_rule_adds_the_integral_of_a_quintic() {
    for bdf in [Bdf::first_order(0.5), Bdf::second_order(0.5, 0.3)] {
        let rate = bdf.exact_rule(2.0).iter().map(|[time, weight]| weight * 6.0 * time.powi(5)).sum();
        assert!((bdf.integrate(1.5_f64.powi(6), 1.2_f64.powi(6), rate) - 64.0).abs() < 1e-12);
    }
}
