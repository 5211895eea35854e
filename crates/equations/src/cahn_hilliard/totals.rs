//! The integrals that a stabilised step adds up while its result is in cache, and the lag that follows from them.

use gtransnet_glue::Sums;

use super::state::Moments;

/// With δ = u⁺ − uⁿ.
#[derive(Clone, Copy, Default)]
pub(super) struct StepTotals {
    /// Those of u⁺ less the last mean.
    pub u: Moments,
    /// Those of u⁺ − ũ.
    pub deviation: Moments,
    /// The square of u⁺ less its mean on each piece.
    pub square_waves: f64,
    /// δ, δ² and |∇δ|².
    pub change: f64,
    pub square_change: f64,
    pub square_slope_of_change: f64,
    /// μ⁺ and μⁿ.
    pub potential: [f64; 2],
    /// μ⁺δ and μⁿδ.
    pub work: [f64; 2],
    /// The work of closing the jumps in ε²u.
    pub closing_work: f64,
}

impl StepTotals {
    /// Takes in the means of δ, μ⁺ and μⁿ on a unit of measure.
    #[inline(always)]
    pub fn add_change_of_mean(&mut self, change: f64, potentials: [f64; 2]) {
        self.change += change;
        self.square_change += change * change;
        for (level, potential) in potentials.into_iter().enumerate() {
            self.potential[level] += potential;
            self.work[level] += change * potential;
        }
    }

    #[inline(always)]
    pub fn times(self, volume: f64) -> Self {
        Sums::from(self).map(|sum| volume * sum).into()
    }

    pub fn change(&self) -> Moments {
        Moments { first: self.change, second: self.square_change }
    }

    /// The lag over Δt: the false inertia ∫(κ − F″)δ² over the friction ∫δ (τA)⁻¹δ, with δ less its mean.
    ///
    /// Both come from μ, with no further pass over the points. Its change is (F″ + ε²A)δ, and it does the work
    /// against the friction. A step of first order has not yet felt F″.
    pub fn lag_in_steps(&self, [kappa, gradient, tau]: [f64; 3], volume: f64, is_first_order: bool) -> f64 {
        let mean = self.change / volume;
        let square = self.square_change - mean * self.change;
        let [work, last_work] = [0, 1].map(|level| self.work[level] - mean * self.potential[level]);
        let stiffness = if is_first_order { 0.0 } else { work - last_work };
        let inertia = kappa * square + gradient * self.square_slope_of_change - stiffness;
        // Where a source or a wall moves u, μ need do no work. The inequality of Cauchy and Schwarz still holds.
        let friction = work.abs().max(square / (tau * self.square_slope_of_change) * square);
        if inertia > 0.0 && friction > 0.0 { inertia / friction } else { 0.0 }
    }
}

impl From<StepTotals> for Sums {
    #[inline(always)]
    fn from(totals: StepTotals) -> Self {
        let StepTotals { u, deviation, potential, work, .. } = totals;
        [
            u.first,
            u.second,
            deviation.first,
            deviation.second,
            totals.square_waves,
            totals.change,
            totals.square_change,
            totals.square_slope_of_change,
            potential[0],
            potential[1],
            work[0],
            work[1],
            totals.closing_work,
        ]
    }
}

impl From<Sums> for StepTotals {
    #[inline(always)]
    fn from(sums: Sums) -> Self {
        Self {
            u: Moments { first: sums[0], second: sums[1] },
            deviation: Moments { first: sums[2], second: sums[3] },
            square_waves: sums[4],
            change: sums[5],
            square_change: sums[6],
            square_slope_of_change: sums[7],
            potential: [sums[8], sums[9]],
            work: [sums[10], sums[11]],
            closing_work: sums[12],
        }
    }
}

#[test]
fn one_wave_lags_by_its_false_inertia_over_its_friction() {
    let (kappa, curvature, gradient, tau, eigenvalue, square) = (2.0, -1.0, 0.3, 0.7, 1.9, 0.04);
    let work = -square / (tau * eigenvalue);
    let totals = StepTotals {
        square_change: square,
        square_slope_of_change: eigenvalue * square,
        work: [work, work - (curvature + gradient * eigenvalue) * square],
        ..StepTotals::default()
    };
    let lag = totals.lag_in_steps([kappa, gradient, tau], 1.0, false);
    assert!((lag / (tau * eigenvalue * (kappa - curvature)) - 1.0).abs() < 1e-12, "{lag}");
}
