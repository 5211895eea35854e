//! A stabilised step takes a constant Γ for a mobility M, and so has the false flux Γ∇(μ⁺ − μ̂).

/// Where M is far under Γ, a disturbance of μ keeps its velocity, and loses only the share M/Γ of it in a step. The explicit
/// terms of a nonlinear model feed it by a few per cent, whatever the step. So μ̂ falls short of μ̃ by enough to damp this share.
const DAMPING: f64 = 0.1;
/// In a linear model only changes of the step feed it. It swings by √(M/Γ) in a step, and so many times that is damped.
const LINEAR_DAMPING: f64 = 0.3;

/// What that flux is like in one step.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct FalseFlux {
    /// ∫Γ|∇μ|² over ∫M|∇μ|²; zero if M is constant.
    pub contrast: f64,
    /// μ̂ falls short of the predictor by this share of the way there.
    pub damping: f64,
}

impl FalseFlux {
    /// That which a step needs if M falls to this share of Γ.
    pub fn damping(least_share: f64, is_nonlinear: bool) -> f64 {
        (if is_nonlinear { DAMPING } else { LINEAR_DAMPING * least_share.sqrt() } - least_share).max(0.0)
    }
}
