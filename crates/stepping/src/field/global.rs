//! A field of one network over the whole domain.

use std::sync::{Arc, OnceLock};

use gtransnet_basis::{Architecture, Network};
use gtransnet_linalg::zeros;
use gtransnet_model::SolverError;
use ndarray::{Array1, Array2, ArrayView2};

use super::Quantity;
use crate::encoding::unreadable;
use crate::{Decoder, Encoder, check_points};

const TAG: &[u8; 8] = b"GTNFIELD";
const VERSION: u64 = 1;
/// A stored network with more weights than this would not fit in memory: the record is damaged.
const MOST_WEIGHTS: usize = 1 << 31;

/// A constant plus a combination of features.
#[derive(Debug, Clone)]
pub struct Expansion {
    /// What is added to the features.
    pub constant: f64,
    /// One for each feature.
    pub weights: Array1<f64>,
}

#[derive(Debug, Clone)]
pub(super) struct GlobalField {
    architecture: Architecture,
    /// A stored field draws its network only when it is evaluated.
    network: OnceLock<Arc<Network>>,
    u: Expansion,
    mu: Expansion,
}

impl GlobalField {
    pub fn new(network: &Arc<Network>, u: Expansion, mu: Expansion) -> Self {
        Self { architecture: network.architecture().clone(), network: network.clone().into(), u, mu }
    }

    pub fn shares_network_with(&self, other: &Self) -> bool {
        self.architecture == other.architecture
    }

    /// A row for each of some fields of one network, which cost little more than one.
    pub fn evaluate(
        fields: &[&Self],
        quantity: Quantity,
        points: ArrayView2<f64>,
    ) -> Result<Array2<f64>, SolverError> {
        let network = fields[0].network()?;
        check_points(points, network.architecture().dimension())?;
        let expansions: Vec<&Expansion> =
            fields.iter().map(|field| [&field.u, &field.mu][quantity.0]).collect();
        let mut weights = zeros(network.features(), fields.len());
        weights
            .columns_mut()
            .into_iter()
            .zip(&expansions)
            .for_each(|(mut column, own)| column.assign(&own.weights));
        let constants: Array1<f64> = expansions.iter().map(|own| own.constant).collect();
        Ok((network.combine(points, weights.view()) + constants).reversed_axes())
    }

    fn network(&self) -> Result<&Network, SolverError> {
        if let Some(network) = self.network.get() {
            return Ok(network);
        }
        let network = Network::new(self.architecture.clone())?;
        Ok(self.network.get_or_init(|| Arc::new(network)))
    }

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

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SolverError> {
        let mut decoder = Decoder::new(bytes, TAG, VERSION)?;
        let seed = decoder.integer()?;
        let layers: Vec<usize> = decoder.numbers()?.into_iter().map(|width| width as usize).collect();
        let (center, periods) = (decoder.numbers()?, decoder.numbers()?);
        let Ok([gamma, variance, radius, u_constant, mu_constant]) =
            <[f64; 5]>::try_from(decoder.any_numbers()?)
        else {
            return Err(unreadable("an array has the wrong length"));
        };
        let mut architecture = Architecture::new(&layers, gamma, &center, radius).with_seed(seed);
        architecture.variance = variance;
        architecture.periods = periods.into_iter().map(|period| (period != 0.0).then_some(period)).collect();
        architecture.validate()?;

        let u = Expansion { constant: u_constant, weights: decoder.numbers()?.into() };
        let mu = Expansion { constant: mu_constant, weights: decoder.any_numbers()?.into() };
        let hidden: usize = layers.windows(2).map(|pair| pair[0] * pair[1]).sum();
        if [u.weights.len(), mu.weights.len()] != [architecture.features(); 2] || hidden > MOST_WEIGHTS {
            return Err(unreadable("its weights do not fit its network"));
        }
        Ok(Self { architecture, network: OnceLock::new(), u, mu })
    }
}
