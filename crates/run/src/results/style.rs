//! What `gtransnet plot` can change about the pictures.

use gtransnet_case::case::Case;
use gtransnet_output::{Cut, Quality, View};

use gtransnet_case::case::output::cost::Canvas;

/// A run draws with the default, in which everything is chosen.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    /// The printed width of each figure, in inches.
    pub width: Option<f64>,
    /// The dots an inch of every picture but the animation.
    pub dpi: Option<u16>,
    /// The values at the ends of the colour bar.
    pub range: Option<[f64; 2]>,
    /// Whether each snapshot is also written as SVG.
    pub svg: bool,
    /// Whether the pictures of the field show the edges of their tiles.
    pub tiles: bool,
    pub cut: Option<Cut>,
    pub view: Option<View>,
}

impl Style {
    pub(super) fn png_quality(&self) -> Quality {
        self.dpi.map_or(Quality::Screen, Quality::Dots)
    }

    /// That of the colour maps and surfaces, which an SVG file holds as images.
    pub(super) fn svg_quality(&self) -> Quality {
        self.dpi.map_or(Quality::Print, Quality::Dots)
    }

    /// How many times the pixels of a run's own pictures these have.
    pub(super) fn canvas(&self, case: &Case) -> Canvas {
        let usual_width = if case.domain.dimension() == 3 { 7.0 } else { 3.5 };
        let widening = self.width.map_or(1.0, |width| width / usual_width);
        let finest = if self.svg { self.svg_quality() } else { self.png_quality() };
        let sharpening = finest.pixels_per_point() / Quality::Screen.pixels_per_point();
        Canvas { snapshot: (widening * sharpening).powi(2), frame: widening.powi(2) }
    }
}
