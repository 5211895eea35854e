//! Sampling the hidden layers.

use gtransnet_linalg::Weights;
use ndarray::{Array2, s};

use crate::{Architecture, BasisError, Purpose, Stream};

/// A network with its hidden layers drawn.
#[derive(Debug, Clone)]
pub struct Network {
    architecture: Architecture,
    /// [γA γRr], which acts on [x − x_c; 1], then W₂ … W_L, each with one row a neuron.
    pub(crate) weights: Vec<Weights>,
}

impl Network {
    /// Draws the network.
    pub fn new(architecture: Architecture) -> Result<Self, BasisError> {
        architecture.validate()?;
        let Architecture { ref layers, gamma, variance, radius, seed, .. } = architecture;
        let inputs = architecture.dimension() + architecture.periods.iter().flatten().count();
        let least_offset = if layers.len() == 1 { 0.0 } else { -1.0 };

        let mut stream = Stream::new(seed, Purpose::Layer(0));
        let mut planes = Array2::zeros((layers[0], inputs + 1));
        for mut plane in planes.rows_mut() {
            let mut direction = plane.slice_mut(s![..inputs]);
            direction.mapv_inplace(|_: f64| stream.normal());
            direction *= gamma / direction.iter().map(|a| a * a).sum::<f64>().sqrt();
            plane[inputs] = gamma * radius * stream.uniform(least_offset, 1.0);
        }

        let mut weights = vec![Weights::new(planes.view())];
        for layer in 1..layers.len() {
            let mut stream = Stream::new(seed, Purpose::Layer(layer));
            let deviation = (variance / layers[layer - 1] as f64).sqrt();
            let shape = (layers[layer], layers[layer - 1]);
            weights.push(Weights::new(
                Array2::from_shape_simple_fn(shape, || deviation * stream.normal()).view(),
            ));
        }
        Ok(Self { architecture, weights })
    }

    /// What the network was drawn from.
    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    /// The number N of features.
    pub fn features(&self) -> usize {
        self.architecture.features()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The paper's zero-mean theorem, and the one-sided offsets of TransNet that break it.
    #[test]
    fn the_first_layer_is_symmetric_only_in_gtransnet() {
        let first_layer = |layers: &[usize]| {
            let mut network = Network::new(Architecture::new(layers, 3.0, &[0.0, 0.0], 1.0)).unwrap();
            network.weights.truncate(1);
            network.architecture.layers.truncate(1);
            network.matrix(ndarray::aview2(&[[0.3, -0.4]]), crate::Operator::Value)
        };
        let symmetric = first_layer(&[40_000, 1]);
        for level in [0.0, 0.5, 0.9] {
            let share = |sign: f64| symmetric.iter().filter(|&&psi| sign * psi > level).count() as f64 / 4e4;
            assert!((share(1.0) - share(-1.0)).abs() < 4.5 / 200.0);
        }
        assert!(symmetric.mean().unwrap().abs() < 4.5 / 200.0);
        assert!(first_layer(&[40_000]).mean().unwrap() > 0.5);
    }
}
