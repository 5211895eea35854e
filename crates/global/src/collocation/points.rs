//! Where the equations and the boundary conditions are collocated.

use gtransnet_basis::{Network, Operator};
use gtransnet_geometry::{Boundary, Domain, PeriodicPairs, Quadrature};
use gtransnet_linalg::{assign, zeros};
use gtransnet_model::SolverError;
use gtransnet_stepping::check_points;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

/// The interior and boundary points of the collocation form.
#[derive(Debug, Clone)]
pub struct CollocationPoints {
    /// The interior points, with the weights of their rows.
    pub(super) interior: Quadrature,
    /// The number K of unit-weight rows that the interior rows stand for, against the boundary rows.
    pub(super) equivalent_count: usize,
    pub(super) boundary: Boundary,
    pairs: Vec<PeriodicPairs>,
    /// The rule for mass and energy, where the interior points are none.
    pub(super) quadrature: Option<Quadrature>,
}

impl CollocationPoints {
    /// The paper's way: every row has weight one, and mass and energy are sums over a separate quadrature.
    ///
    /// There are about `boundary` points on the no-flux walls, and periodic faces get as many a side as a
    /// lattice of the interior's size.
    pub fn uniform(
        domain: &Domain,
        interior: Array2<f64>,
        boundary: usize,
        quadrature: Quadrature,
    ) -> Result<Self, SolverError> {
        let count = interior.nrows();
        let interior = Quadrature { points: interior, weights: Array1::ones(count) };
        Ok(Self { quadrature: Some(quadrature), ..Self::weighted(domain, interior, count, boundary)? })
    }

    /// The sum over `equivalent_count` uniform points, taken by a quadrature with far fewer.
    ///
    /// The boundary rows keep the share that they have beside the uniform points.
    pub fn weighted(
        domain: &Domain,
        interior: Quadrature,
        equivalent_count: usize,
        boundary: usize,
    ) -> Result<Self, SolverError> {
        if equivalent_count == 0 {
            return Err(SolverError::Mismatch("collocation needs interior points".into()));
        }
        let per_axis = (equivalent_count as f64).powf(1.0 / domain.dimension() as f64).round() as usize;
        let (boundary, pairs) = (domain.boundary(boundary)?, domain.periodic_pairs(per_axis));
        Ok(Self { interior, equivalent_count, boundary, pairs, quadrature: None })
    }

    /// The interior points, one a row.
    pub fn interior(&self) -> ArrayView2<'_, f64> {
        self.interior.points.view()
    }

    /// The points on the no-flux walls.
    pub fn boundary(&self) -> ArrayView2<'_, f64> {
        self.boundary.points.view()
    }

    /// The rows Φ_bd that the boundary conditions set to zero, and the values Φ at the walls.
    ///
    /// The rows are normal derivatives at the walls, and jumps of value and slope across periodic faces.
    pub(super) fn boundary_matrices(
        &self,
        network: &Network,
        length_unit: f64,
    ) -> Result<[Array2<f64>; 2], SolverError> {
        check_points(self.boundary(), network.architecture().dimension())?;
        let walls = self.boundary.points.nrows();
        let paired: usize = self.pairs.iter().map(|pairs| pairs.low.nrows()).sum();
        let (mut rows, mut values) =
            (zeros(walls + 2 * paired, network.features()), zeros(walls, network.features()));

        let normals = &self.boundary.normals * length_unit;
        let (flux, mut rest) = rows.view_mut().split_at(Axis(0), walls);
        network.fill(
            self.boundary(),
            vec![(Operator::Along(normals.view()), flux), (Operator::Value, values.view_mut())],
        );
        for PeriodicPairs { axis, low, high, .. } in &self.pairs {
            for (operator, unit) in [(Operator::Value, 1.0), (Operator::Partial(*axis), length_unit)] {
                let jump = network.matrix(low.view(), operator) - network.matrix(high.view(), operator);
                assign(rest.slice_mut(s![..jump.nrows(), ..]), unit, jump.view());
                rest.slice_collapse(s![jump.nrows().., ..]);
            }
        }
        Ok([rows, values])
    }
}
