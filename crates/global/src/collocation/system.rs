//! The least-squares system of a step, solved once for every right-hand side.
//!
//! With y and m the coordinates of u and μ, J = [I; 0], and B the boundary rows, the paper's A c = b is
//!
//! ```text
//! a₀ J y − ΓΔt L m     = J r + Δt Uᵀg      evolution: one triangle, which depends on the step
//! (ε²L − κJ) y + J m   = Uᵀf_κ(ũ)          chemical potential  ⎫ factorised once, to
//! B y = 0,  B m = 0                         boundary            ⎭ a second triangle
//! ```
//!
//! So the factor R for a new order or step size costs only the QR factorisation of two stacked triangles.
//! The solution is then (RᵀR)⁻¹Aᵀ b. That matrix is formed from the left, so each of its rows solves a
//! problem of least norm, and for those the way through R alone is as accurate as the way through Q.

use std::sync::{Arc, Mutex, PoisonError};

use gtransnet_linalg::{Qr, RowMatrix, assign, inverse_gram, zeros};
use gtransnet_model::SolverError;
use gtransnet_projection::MassProjection;
use gtransnet_stepping::{Bdf, Scaled};
use ndarray::{Array2, ArrayView1, Axis, Zip, s};

use super::reduced::Reduced;

/// Enough for both orders at each step size of a convergence table.
const KEPT: usize = 12;

pub(super) struct System {
    /// a₀ and Δt.
    key: [f64; 2],
    /// The map from [Uᵀf_κ; evolution's right-hand side] to y, or to [y; m] for a variable mobility.
    pub solution: RowMatrix,
    pub projection: MassProjection,
}

pub(super) struct Systems {
    /// The triangle of the rows that no step size enters.
    steady_rows: Array2<f64>,
    recent: Mutex<Vec<Arc<System>>>,
}

impl Systems {
    pub fn new(reduced: &Reduced, scaled: &Scaled) -> Self {
        let (n, conditions) = (reduced.triangle.ncols(), reduced.boundary.nrows());
        let mut rows = zeros(2 * n + 2 * conditions, 2 * n);
        assign(rows.slice_mut(s![..2 * n, ..n]), scaled.gradient, reduced.laplacian.view());
        for i in 0..n {
            rows[[i, i]] -= scaled.stabilization;
            rows[[i, n + i]] = 1.0;
        }
        assign(rows.slice_mut(s![2 * n..2 * n + conditions, ..n]), 1.0, reduced.boundary.view());
        assign(rows.slice_mut(s![2 * n + conditions.., n..]), 1.0, reduced.boundary.view());
        Self { steady_rows: Qr::stacked(&[rows.view()]).into_r(), recent: Mutex::default() }
    }

    /// The system for a step, factorised when it is first asked for.
    pub fn get(
        &self,
        bdf: Bdf,
        reduced: &Reduced,
        scaled: &Scaled,
        masses: ArrayView1<f64>,
    ) -> Result<Arc<System>, SolverError> {
        let key = [bdf.leading(), bdf.step];
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let known = recent().iter().find(|system| system.key == key).cloned();
        let system = match known {
            Some(system) => system,
            None => Arc::new(self.factorise(key, reduced, scaled, masses)?),
        };
        let mut recent = recent();
        recent.retain(|other| other.key != key);
        recent.insert(0, system.clone());
        recent.truncate(KEPT);
        Ok(system)
    }

    fn factorise(
        &self,
        key: [f64; 2],
        reduced: &Reduced,
        scaled: &Scaled,
        masses: ArrayView1<f64>,
    ) -> Result<System, SolverError> {
        let ([leading, step], n) = (key, reduced.triangle.ncols());
        let mut evolution = zeros(2 * n, 2 * n);
        evolution.slice_mut(s![..n, ..n]).diag_mut().fill(leading);
        assign(evolution.slice_mut(s![.., n..]), -scaled.mobility * step, reduced.laplacian.view());
        let r = Qr::stacked(&[evolution.view(), self.steady_rows.view()]).into_r();
        drop(evolution);

        // Without an explicit term the lower half of the evolution's right-hand side is zero.
        let evolving =
            if scaled.has_variable_mobility() || scaled.model.source_formula().is_some() { 2 * n } else { n };
        let unknowns = if scaled.has_variable_mobility() { 2 * n } else { n };

        // The map, transposed: the left-hand sides above, applied to the wanted columns of (RᵀR)⁻¹.
        let inverse = inverse_gram(r.view(), unknowns);
        let (y, m) = inverse.view().split_at(Axis(0), n);
        let mut map = zeros(2 * n + evolving, unknowns);
        let (mut potential, mut evolution) = map.view_mut().split_at(Axis(0), 2 * n);
        reduced.apply_laplacian(potential.view_mut(), scaled.gradient, y);
        reduced.apply_laplacian(evolution.view_mut(), -scaled.mobility * step, m);
        Zip::from(potential.slice_mut(s![..n, ..]))
            .and(evolution.slice_mut(s![..n, ..]))
            .and(y)
            .and(m)
            .par_for_each(|potential, evolution, y, m| {
                *potential += m - scaled.stabilization * y;
                *evolution += leading * y;
            });
        let solution = RowMatrix::new(map.t(), scaled.scheme.precision)?;
        Ok(System { key, solution, projection: MassProjection::new(r.view(), masses) })
    }
}
