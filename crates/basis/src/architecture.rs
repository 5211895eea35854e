//! The few numbers that determine a network.

/// Everything that determines a [`Network`](crate::Network).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Architecture {
    /// The widths N₁ … N_L of the hidden layers.
    pub layers: Vec<usize>,
    /// The shape parameter γ, an inverse length.
    pub gamma: f64,
    /// The variance control δ of the later layers, in (0, 1].
    pub variance: f64,
    /// The centre x_c of the covering ball.
    pub center: Vec<f64>,
    /// The radius R of the covering ball.
    pub radius: f64,
    /// For each axis, the period that the features are to have.
    ///
    /// Such a coordinate enters the network as a point on a circle of that circumference.
    pub periods: Vec<Option<f64>>,
    /// The seed of the weights.
    pub seed: u64,
}

/// Why a network cannot be built.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BasisError {
    /// A parameter is outside its range.
    #[error("the network's {name} must be {requirement}, not {value}")]
    Parameter {
        /// The parameter.
        name: &'static str,
        /// Its range.
        requirement: &'static str,
        /// What was given.
        value: String,
    },
}

impl Architecture {
    /// A network on the given covering ball, with δ = 0.5, no periods and seed 1.
    pub fn new(layers: &[usize], gamma: f64, center: &[f64], radius: f64) -> Self {
        let periods = vec![None; center.len()];
        Self {
            layers: layers.to_vec(),
            gamma,
            variance: 0.5,
            center: center.to_vec(),
            radius,
            periods,
            seed: 1,
        }
    }

    /// The same with another seed.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The dimension of space.
    pub fn dimension(&self) -> usize {
        self.center.len()
    }

    /// The number N of features, the width of the last layer.
    pub fn features(&self) -> usize {
        self.layers.last().copied().unwrap_or(0)
    }

    /// Checks every parameter, without building anything.
    pub fn validate(&self) -> Result<(), BasisError> {
        fn require(
            holds: bool,
            name: &'static str,
            requirement: &'static str,
            value: impl std::fmt::Debug,
        ) -> Result<(), BasisError> {
            if holds {
                Ok(())
            } else {
                Err(BasisError::Parameter { name, requirement, value: format!("{value:?}") })
            }
        }
        let positive = |value: f64| value > 0.0 && value.is_finite();
        let Self { layers, gamma, variance, center, radius, periods, .. } = self;
        require(
            (1..=64).contains(&layers.len()) && layers.iter().all(|width| (1..=100_000).contains(width)),
            "layers",
            "1 to 64 widths between 1 and 100000",
            layers,
        )?;
        require(positive(*gamma), "gamma", "positive and finite", gamma)?;
        require(*variance > 0.0 && *variance <= 1.0, "variance", "in (0, 1]", variance)?;
        require(
            (1..=3).contains(&center.len()) && center.iter().all(|x| x.is_finite()),
            "center",
            "1 to 3 finite numbers",
            center,
        )?;
        require(positive(*radius), "radius", "positive and finite", radius)?;
        require(
            periods.len() == center.len() && periods.iter().flatten().all(|&period| positive(period)),
            "periods",
            "one for each axis, and positive",
            periods,
        )
    }
}
