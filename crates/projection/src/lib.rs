//! The mass-conserving projection of a least-squares solution.
//!
//! A least-squares step leaves a residual, and with it a small change of mass. Among the coefficients
//! with the right mass, gᵀc = 𝓜, the projection picks those that raise the residual least:
//!
//! 𝒫(c) = c − (gᵀc − 𝓜) z / gᵀz,  z = (RᵀR)⁻¹ g,
//!
//! where R is the triangular factor of the step's matrix.
//!
//! The crate serves the other gtransnet crates and is no stable interface.

use gtransnet_linalg::{solve_upper, solve_upper_transposed};
use ndarray::{Array1, ArrayView1, ArrayView2, ArrayViewMut1, Axis, s};

/// The projection 𝒫 for one least-squares matrix.
#[derive(Debug, Clone)]
pub struct MassProjection {
    /// g.
    masses: Array1<f64>,
    /// z / gᵀz.
    direction: Array1<f64>,
}

impl MassProjection {
    /// For the triangular factor `r`, where the leading coefficients carry `masses` and the rest none.
    pub fn new(r: ArrayView2<f64>, masses: ArrayView1<f64>) -> Self {
        let mut z = Array1::zeros(r.ncols());
        z.slice_mut(s![..masses.len()]).assign(&masses);
        solve_upper_transposed(r, z.view_mut().insert_axis(Axis(1)));
        solve_upper(r, z.view_mut().insert_axis(Axis(1)));
        let direction = &z / masses.dot(&z.slice(s![..masses.len()]));
        Self { masses: masses.to_owned(), direction }
    }

    /// Gives the coefficients this mass. Trailing ones that carry no mass may be left out.
    pub fn apply(&self, mut coefficients: ArrayViewMut1<f64>, mass: f64) {
        let excess = self.masses.dot(&coefficients.slice(s![..self.masses.len()])) - mass;
        let direction = self.direction.slice(s![..coefficients.len()]);
        coefficients.scaled_add(-excess, &direction);
    }
}
