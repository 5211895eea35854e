//! Where a formula is least and greatest, however small that place is, and what it is over one step.

use gtransnet_expression::Expression;
use gtransnet_expression::bounds::{Extreme, Interval, Region, TIME};
use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::{Cell, Cutter};

use crate::{Formula, Site, Variable};

/// The stretches in which a line through a peak is integrated, at most.
const MOST_STRETCHES: usize = 2000;

/// An extreme of a formula.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    /// Where and when it is.
    pub site: Site,
    /// The formula there.
    pub value: f64,
}

fn region_of(cell: &Cell, [from, to]: [f64; 2]) -> Region {
    let mut region = cell.region();
    region[TIME] = Interval::new(from, to);
    region
}

/// These serve the other gtransnet crates, and are no stable interface.
#[doc(hidden)]
impl Formula {
    /// Its least and greatest value in a box over some time, at u = μ = 0. `None` if it has no bounds.
    pub fn peaks_in(&self, cell: &Cell, dimension: usize, times: [f64; 2]) -> Option<[Peak; 2]> {
        self.peaks_where(&region_of(cell, times), dimension, &|_| true)
    }

    /// The same in a domain.
    pub fn peaks(&self, domain: &Domain, times: [f64; 2]) -> Option<[Peak; 2]> {
        let (cutter, dimension) = (Cutter::new(domain), domain.dimension());
        self.peaks_where(
            &region_of(&Cell::around(domain), times),
            dimension,
            &|region| match Cell::of_region(region) {
                cell if cell.min == cell.max => domain.contains(&cell.min[..dimension]),
                cell => cutter.may_meet(&cell),
            },
        )
    }

    fn peaks_where(
        &self,
        region: &Region,
        dimension: usize,
        may_lie_in: &dyn Fn(&Region) -> bool,
    ) -> Option<[Peak; 2]> {
        let peak =
            |Extreme { point, value }| Peak { site: Site::new(&point[..dimension], point[TIME]), value };
        Some(self.expression()?.extremes(region, may_lie_in)?.map(peak))
    }

    /// Whether it has detail that some tens of samples along each side of a box, and in time, could miss.
    pub fn has_fine_detail(&self, cell: &Cell, times: [f64; 2]) -> bool {
        self.expression().is_some_and(|own| own.enclose(&region_of(cell, times), 10.0).roughness() > 0.0)
    }

    /// About the share of a box, and that of some time, over which a peak stands above the `usual` value.
    pub fn shares_of(&self, peak: &Peak, usual: f64, cell: &Cell, times: [f64; 2]) -> [f64; 2] {
        let (region, [x, y, z], height) =
            (region_of(cell, times), peak.site.place, (peak.value - usual).abs());
        let along = |expression: &Expression, variable: usize| {
            let (range, point) = (region[variable], [x, y, z, peak.site.time, 0.0, 0.0]);
            let line = expression.along(point, variable, 0.0);
            let panels = line.panels([range.low, range.high], (1.0, 1e-15 * height), MOST_STRETCHES)?;
            let size = |x: f64| (line.value(x) - usual).abs().min(height);
            let of_panel = |&[start, end]: &[f64; 2]| {
                (end - start)
                    * [0.21, 0.79].map(|share| size(start + share * (end - start))).iter().sum::<f64>()
                    / 2.0
            };
            Some(panels.iter().map(of_panel).sum::<f64>() / (height * range.width()))
                .filter(|share| *share > 0.0)
        };
        let share = |variable: usize| self.expression().and_then(|own| along(own, variable)).unwrap_or(1.0);
        [(0..3).map(share).product(), share(TIME)]
    }

    /// What it is in a step that ends at `end`, by a rule of times and weights that add up to one.
    pub fn over_a_step(&self, end: f64, rule: &[[f64; 2]]) -> Self {
        let Some(own) = self.expression().filter(|_| self.uses(Variable::Time)) else { return self.clone() };
        let times =
            rule.iter().map(|&[time, _]| Interval::point(time)).fold(Interval::point(end), Interval::hull);
        Self::in_all_variables(own.during(times)).summed_over(Variable::Time, rule)
    }

    /// The same at one time.
    pub fn at_time(&self, time: f64) -> Self {
        self.over_a_step(time, &[[time, 1.0]])
    }
}
