//! A solution as a function of position, apart from the solver that made it.

use std::sync::{Arc, OnceLock};

use gtransnet_basis::{Architecture, Network};
use gtransnet_linalg::zeros;
use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::encoding::unreadable;
use crate::nodes::check_points;
use crate::{Decoder, Encoder, SolverError};

const TAG: &[u8; 8] = b"GTNFIELD";
const VERSION: u64 = 1;
/// A stored network with more weights than this would not fit in memory: the record is damaged.
const MOST_WEIGHTS: usize = 1 << 31;

/// A constant plus a combination of features.
#[derive(Debug, Clone)]
pub(crate) struct Expansion {
    pub constant: f64,
    pub weights: Array1<f64>,
}

/// u and μ at one time, to be evaluated anywhere in the domain and a little beyond it.
#[derive(Debug, Clone)]
pub struct Field {
    architecture: Architecture,
    /// A stored field draws its network only when it is evaluated.
    network: OnceLock<Arc<Network>>,
    u: Expansion,
    mu: Expansion,
}

impl Field {
    pub(crate) fn new(network: &Arc<Network>, u: Expansion, mu: Expansion) -> Self {
        Self { architecture: network.architecture().clone(), network: network.clone().into(), u, mu }
    }

    /// u at the points, one a row.
    pub fn values(&self, points: ArrayView2<f64>) -> Result<Array1<f64>, SolverError> {
        Ok(Self::values_of(std::slice::from_ref(self), points)?.remove_axis(Axis(0)))
    }

    /// μ at the points.
    pub fn chemical_potential(&self, points: ArrayView2<f64>) -> Result<Array1<f64>, SolverError> {
        Ok(Self::chemical_potentials_of(std::slice::from_ref(self), points)?.remove_axis(Axis(0)))
    }

    /// u of many fields, one a row. Fields of one network cost little more than one.
    pub fn values_of(fields: &[Self], points: ArrayView2<f64>) -> Result<Array2<f64>, SolverError> {
        Self::evaluate(fields, points, |field| &field.u)
    }

    /// μ of many fields, one a row.
    pub fn chemical_potentials_of(
        fields: &[Self],
        points: ArrayView2<f64>,
    ) -> Result<Array2<f64>, SolverError> {
        Self::evaluate(fields, points, |field| &field.mu)
    }

    fn evaluate(
        fields: &[Self],
        points: ArrayView2<f64>,
        part: fn(&Self) -> &Expansion,
    ) -> Result<Array2<f64>, SolverError> {
        let mut values = Array2::zeros((fields.len(), points.nrows()));
        let mut rows = values.rows_mut().into_iter();
        for group in fields.chunk_by(|a, b| a.architecture == b.architecture) {
            let network = group[0].network()?;
            check_points(points, network.architecture().dimension())?;
            let mut weights = zeros(network.features(), group.len());
            weights
                .columns_mut()
                .into_iter()
                .zip(group)
                .for_each(|(mut column, field)| column.assign(&part(field).weights));
            let combined = network.combine(points, weights.view());
            for ((field, column), mut row) in group.iter().zip(combined.columns()).zip(rows.by_ref()) {
                row.assign(&(&column + part(field).constant));
            }
        }
        Ok(values)
    }

    fn network(&self) -> Result<&Network, SolverError> {
        if let Some(network) = self.network.get() {
            return Ok(network);
        }
        let network = Network::new(self.architecture.clone())?;
        Ok(self.network.get_or_init(|| Arc::new(network)))
    }

    /// The field as a few kilobytes that any processor and any later release can read.
    pub fn to_bytes(&self) -> Vec<u8> {
        let Architecture { layers, gamma, variance, center, radius, periods, seed, .. } = &self.architecture;
        let mut encoder = Encoder::new(TAG, VERSION);
        encoder.integer(*seed);
        encoder.numbers(layers.iter().map(|&width| width as f64));
        encoder.numbers(center.iter().copied());
        encoder.numbers(periods.iter().map(|period| period.unwrap_or(0.0)));
        encoder.numbers([*gamma, *variance, *radius, self.u.constant, self.mu.constant]);
        encoder.numbers(self.u.weights.iter().copied());
        encoder.numbers(self.mu.weights.iter().copied());
        encoder.finish()
    }

    /// Reads what [`Field::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SolverError> {
        let mut decoder = Decoder::new(bytes, TAG, VERSION)?;
        let seed = decoder.integer()?;
        let layers: Vec<usize> = decoder.numbers()?.into_iter().map(|width| width as usize).collect();
        let (center, periods) = (decoder.numbers()?, decoder.numbers()?);
        let [gamma, variance, radius, u_constant, mu_constant] = decoder.array()?;
        let mut architecture = Architecture::new(&layers, gamma, &center, radius).with_seed(seed);
        architecture.variance = variance;
        architecture.periods = periods.into_iter().map(|period| (period != 0.0).then_some(period)).collect();
        architecture.validate()?;

        let u = Expansion { constant: u_constant, weights: decoder.numbers()?.into() };
        let mu = Expansion { constant: mu_constant, weights: decoder.numbers()?.into() };
        let hidden: usize = layers.windows(2).map(|pair| pair[0] * pair[1]).sum();
        if [u.weights.len(), mu.weights.len()] != [architecture.features(); 2] || hidden > MOST_WEIGHTS {
            return Err(unreadable("its weights do not fit its network"));
        }
        Ok(Self { architecture, network: OnceLock::new(), u, mu })
    }
}
