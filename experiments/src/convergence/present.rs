//! The table, the figure and the claims of a convergence study.

use anyhow::{Result, ensure};
use gtransnet_output::{Axis, Cell, CurveFigure, Plot, Series, Table};

use super::{Column, Study};
use crate::{Page, largest};

/// How many times the paper's error is allowed in the last rows, where the spatial error and so the seed show.
const FINE_ROWS: [(usize, f64); 2] = [(160, 1.25), (320, 2.0)];

/// The stored errors of one scheme and network, by step size.
struct Errors {
    error: Vec<f64>,
    order: Vec<f64>,
    paper: Vec<f64>,
}

impl Study {
    /// Reports on `errors.csv`.
    pub fn present(&self, page: &mut Page) -> Result<()> {
        let stored = page.read("errors.csv")?;
        let read = |scheme| -> Result<Vec<_>> {
            self.columns.iter().map(|column| self.select(&stored, scheme, column)).collect()
        };
        let (first, second) = (read("bdf1")?, read("bdf2")?);

        page.text(self.description);
        page.text(self.parameters()?.to_markdown().trim_end());
        let mut figure = CurveFigure::new(2);
        for pair in [0, 2] {
            let epsilon = self.columns[pair].epsilon;
            let (first, second) = (&first[pair..pair + 2], &second[pair..pair + 2]);
            let caption =
                format!("Largest error at t = 1 for ε = {epsilon}, also in [errors.csv](./errors.csv).");
            page.table(&format!("errors-eps-{epsilon}"), &caption, &self.table(&first[0], second)?)?;
            figure = figure.panel(self.plot(&first[0], second).title(format!("ε = {epsilon}")));
        }
        page.curves("convergence", "Largest error at t = 1 against the step size.", &figure)?;
        self.claims(page, &first, &second);
        page.departure("The paper tabulates BDF2 only. The BDF1 column is added.");
        Ok(())
    }

    fn select(&self, stored: &Table, scheme: &str, column: &Column) -> Result<Errors> {
        let (schemes, epsilons, layers) =
            (stored.texts("scheme")?, stored.numbers("epsilon")?, stored.numbers("layers")?);
        let key = (scheme, column.epsilon, column.layers.len() as f64);
        let numbers = |name| -> Result<Vec<f64>> {
            let rows = stored.numbers(name)?.into_iter().enumerate();
            let rows = rows.filter(|&(row, _)| (schemes[row].as_str(), epsilons[row], layers[row]) == key);
            Ok(rows.map(|(_, value)| value).collect())
        };
        ensure!(
            numbers("steps")?.into_iter().eq(self.steps.iter().map(|&steps| steps as f64)),
            "errors.csv lacks rows for {key:?}; run the experiment again"
        );
        Ok(Errors { error: numbers("error")?, order: numbers("order")?, paper: numbers("paper_error")? })
    }

    fn parameters(&self) -> Result<Table> {
        let mut table = Table::new(["ε", "Widths", "γ", "R", "Interior points", "Test points"]);
        for column in &self.columns {
            let widths: Vec<_> = column.layers.iter().map(usize::to_string).collect();
            table.push_row([
                Cell::from(column.epsilon),
                widths.join(", ").into(),
                column.gamma.into(),
                self.radius.into(),
                column.per_axis.pow(self.domain.dimension() as u32).into(),
                self.test_point_count(column).into(),
            ])?;
        }
        Ok(table)
    }

    fn table(&self, first: &Errors, second: &[Errors]) -> Result<Table> {
        let mut table = Table::new([
            "Δt",
            "BDF2, L = 2",
            "Order",
            "Paper",
            "BDF2, L = 3",
            "Order",
            "Paper",
            "BDF1, L = 2",
            "Order",
        ]);
        for (row, steps) in self.steps.iter().enumerate() {
            let mut cells = vec![Cell::from(format!("1/{steps}"))];
            for errors in second.iter().chain([first]) {
                cells.push(Cell::Scientific(errors.error[row], 2));
                cells.push(if row == 0 { Cell::Empty } else { Cell::Fixed(errors.order[row], 2) });
                cells.extend(errors.paper[row].is_finite().then(|| Cell::Scientific(errors.paper[row], 2)));
            }
            table.push_row(cells)?;
        }
        Ok(table)
    }

    fn plot(&self, first: &Errors, second: &[Errors]) -> Plot {
        let sizes: Vec<f64> = self.steps.iter().map(|&steps| 1.0 / steps as f64).collect();
        let (from, to) = (sizes.len() - 1, sizes.len() / 2 - 1);
        let guide = |order: f64, errors: &Errors, offset: f64| {
            Series::slope(order, [sizes[from], offset * errors.error[from]], sizes[to])
                .label(format!("order {order}"))
        };
        Plot::new(Axis::log("Δt"), Axis::log("largest error at t = 1"))
            .series(Series::new(&sizes, &first.error).markers().color(2).label("BDF1, L = 2"))
            .series(Series::new(&sizes, &second[0].error).markers().color(0).label("BDF2, L = 2"))
            .series(Series::new(&sizes, &second[1].error).dashed().color(1).label("BDF2, L = 3"))
            .series(Series::new(&sizes, &second[0].paper).points_only().color(6).label("paper, L = 2"))
            .series(guide(1.0, first, 2.0))
            .series(guide(2.0, &second[0], 0.4))
    }

    fn claims(&self, page: &mut Page, first: &[Errors], second: &[Errors]) {
        let temporal = self.steps.iter().take_while(|&&steps| steps <= self.bounds.reach).count();
        let reach = format!("down to Δt = 1/{}", self.steps[temporal - 1]);
        let deviation =
            |a: &[f64], b: &[f64]| largest((0..temporal).map(|row| (a[row] / b[row] - 1.0).abs()));

        let from_paper = largest(second.iter().map(|errors| deviation(&errors.error, &errors.paper)));
        page.at_most(
            format!("BDF2's errors are the paper's {reach}: largest relative difference"),
            from_paper,
            self.bounds.error,
        );
        for (steps, factor) in FINE_ROWS {
            if let Some(row) = self.steps.iter().position(|&candidate| candidate == steps) {
                let ratio = largest(second.iter().map(|errors| errors.error[row] / errors.paper[row]));
                let claim = format!("BDF2's errors at Δt = 1/{steps} are near the paper's: largest ratio");
                page.at_most(claim, ratio, factor);
            }
        }
        let by_depth = largest(second.chunks(2).map(|pair| deviation(&pair[1].error, &pair[0].error)));
        page.at_most(
            format!("Two layers do as well as three {reach}: largest relative difference"),
            by_depth,
            self.bounds.error,
        );

        let [coarse, fine] = [temporal - 2, temporal - 1].map(|row| self.steps[row]);
        let claim = format!("BDF2 has order 2, from Δt = 1/{coarse} to 1/{fine}");
        claim_order(
            page,
            claim,
            2.0,
            self.bounds.order,
            second.iter().map(|errors| errors.order[temporal - 1]).collect(),
        );
        for (steps, factor) in FINE_ROWS {
            if let Some(row) = self.steps.iter().position(|&candidate| candidate == steps) {
                // An error that is this many times too large takes its logarithm off the order.
                let tolerance = (100.0 * factor.log2()).round() / 100.0;
                let claim = format!("BDF2's order down to Δt = 1/{steps}, where the error in space shows");
                claim_order(
                    page,
                    claim,
                    2.0,
                    tolerance,
                    second.iter().map(|errors| errors.order[row]).collect(),
                );
            }
        }
        // The observed order of BDF1 falls short of 1 by a multiple of Δt, which is large on coarse steps.
        let last = self.steps.len() - 1;
        let limits = first.iter().map(|errors| 2.0 * errors.order[last] - errors.order[last - 1]);
        let claim = "BDF1 has order 1: its last two orders, extrapolated to Δt = 0";
        claim_order(page, claim.into(), 1.0, self.bounds.order, limits.collect());
    }
}

fn claim_order(page: &mut Page, claim: String, order: f64, tolerance: f64, observed: Vec<f64>) {
    let (low, high) = (-largest(observed.iter().map(|order| -order)), largest(observed));
    let holds = order - low <= tolerance && high - order <= tolerance;
    page.claim(claim, format!("{order} ± {tolerance}"), format!("{low:.2} to {high:.2}"), holds);
}
