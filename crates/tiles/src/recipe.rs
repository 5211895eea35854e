//! The sizes of a tile's network, quadrature and glue.

/// What every tile of one dimension is made of. docs/tiles.md says what the numbers achieve.
#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    /// N, the number of functions.
    pub functions: usize,
    /// γ, for a tile of side one.
    pub gamma: f64,
    /// The Gauss points along a side. The functions are polynomials of one degree less, so that rule is exact for them.
    pub points: usize,
    /// The greatest degree of the moments on a face.
    pub degree: usize,
    /// The same on a wall whose law needs u point by point. It is about the degree that the functions reach.
    pub trace_degree: usize,
    /// The side of a tile, in interface widths ξ.
    pub side: f64,
    /// The wavenumber that the modes reach, times the side of the tile.
    pub reach: f64,
}

impl Recipe {
    /// For 1, 2 or 3 dimensions.
    pub fn new(dimension: usize) -> Self {
        match dimension {
            1 => Self {
                functions: 10,
                gamma: 2.0,
                points: 16,
                degree: 0,
                trace_degree: 0,
                side: 2.0,
                reach: 20.0,
            },
            2 => Self {
                functions: 48,
                gamma: 3.0,
                points: 10,
                degree: 4,
                trace_degree: 8,
                side: 5.66,
                reach: 16.0,
            },
            _ => Self {
                functions: 96,
                gamma: 2.5,
                points: 7,
                degree: 2,
                trace_degree: 5,
                side: 4.25,
                reach: 12.0,
            },
        }
    }

    /// The widths of the network's hidden layers.
    pub fn layers(&self) -> [usize; 2] {
        [2 * self.functions, 4 * self.functions]
    }
}
