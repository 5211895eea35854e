//! Rates, times and positions with default settings. Each case file states its answer and where that comes from.

use crate::workspace::{Workspace, assert_close};

fn run(name: &str, settings: &str) -> Workspace {
    run_in("rates", name, settings)
}

/// Runs a case from a folder of the fixtures into `out`, with no warning.
pub fn run_in(folder: &str, name: &str, settings: &str) -> Workspace {
    let (workspace, file) = (Workspace::new(), format!("{folder}/{name}.toml"));
    workspace.copy_fixture(&file);
    let printed = workspace
        .ok(&format!("run {file} --out out --set output.frames=0 --set output.resolution=16 {settings}"));
    assert_eq!(printed.err, "");
    workspace
}

/// Where some values first pass a level.
fn crossing(places: &[f64], values: &[f64], level: f64) -> f64 {
    let at = values.windows(2).position(|pair| (pair[0] - level) * (pair[1] - level) <= 0.0).unwrap();
    places[at] + (places[at + 1] - places[at]) * (level - values[at]) / (values[at + 1] - values[at])
}

impl Workspace {
    pub fn last(&self, file: &str, column: &str) -> f64 {
        *self.column(&format!("out/{file}.csv"), column).last().unwrap()
    }

    fn time_of(&self, file: &str, column: &str, level: f64) -> f64 {
        let [times, values] = ["time", column].map(|name| self.column(&format!("out/{file}.csv"), name));
        crossing(&times, &values, level)
    }

    /// Where u is zero along a line, whose points are written as rows of a CSV file.
    fn interface(&self, time: f64, first: f64, row: impl Fn(f64) -> String) -> f64 {
        let places = Vec::from_iter((0..300).map(|i| first + 0.02 * f64::from(i)));
        let [u, _] = self.sample("out", time, &String::from_iter(places.iter().map(|&x| row(x) + "\n")));
        crossing(&places, &u, 0.0)
    }

    /// The rate at which the difference of two probes decays between two times.
    pub fn decay(&self, [early, late]: [f64; 2]) -> f64 {
        let gap = |time| self.at("out/probes.csv", "u_1", time) - self.at("out/probes.csv", "u_2", time);
        (gap(early) / gap(late)).ln() / (late - early)
    }
}

#[test]
fn drops_ripen_in_their_time() {
    assert_close(
        run("ripening-close-radii", "--set time.end=3e5").time_of("probes", "u_1", 0.0),
        2.522e5,
        0.015,
    );
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn so_do_larger_ones_and_a_nucleus_in_3d() {
    assert_close(run("ripening", "").time_of("probes", "u_1", 0.0), 1.049e6, 0.015);
    assert_close(run("nucleus", "").interface(600.0, 4.0, |x| format!("{x},0,0")), 6.5, 0.005);
    assert_close(run("resting-drop", "").last("series", "free_energy"), 147.5, 0.002);
}

#[test]
fn two_interfaces_attract_each_other_whatever_the_end() {
    for end in ["5e4", "1e12"] {
        let workspace = run("attracting-pair", &format!("--set time.end={end}"));
        assert_close(workspace.time_of("series", "free_energy", 1.9), 33_300.0, 0.015);
    }
}

#[test]
fn a_ripple_decays_at_its_rate_at_any_refinement() {
    for refinement in [1.0, 1.3, 3.0] {
        let workspace = run("ripple", &format!("--set solver.refinement={refinement}"));
        for (time, amplitude) in [(1e4, 0.691), (2e4, 0.240)] {
            let [left, right] = [0, 50].map(|x| workspace.interface(time, 17.0, |y| format!("{x},{y}")));
            assert_close((left - right) / 2.0, amplitude, 0.02);
        }
    }
}

#[test]
fn small_fields_grow_at_their_rate() {
    assert_close(run("exponential-growth", "").last("series", "mass"), 30f64.exp(), 0.02);
    assert_close(run("logistic", "").last("series", "mass"), 0.47051, 0.01);
    assert_close(run("small-wave", "").last("probes", "u_1"), 3.23797e-4, 0.02);
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn a_uniform_field_separates_when_it_is_driven_into_the_spinodal() {
    let workspace = run("driven-into-the-spinodal", "--set time.end=441");
    let [times, min, max] = ["time", "min", "max"].map(|name| workspace.column("out/series.csv", name));
    assert_close(
        crossing(&times, &Vec::from_iter(max.iter().zip(min).map(|(max, min)| max - min)), 0.07),
        440.0,
        0.002,
    );
}

#[test]
fn tiles_follow_fronts_and_layers() {
    assert_close((run("reaction-front", "").last("series", "mass") / 400.0 - 50.0) / 200.0, 0.353553, 0.005);
    assert_close(run("reaction-layer", "").last("probes", "u_1"), (-1f64).exp(), 0.005);
    assert_close(run("wall-jump", "").last("probes", "u_1"), 0.4795, 0.01);
    assert_close(run("strip", "").last("probes", "u_1"), 0.901647, 0.005);
    assert_close(run("steep-wall", "").last("series", "free_energy") / 20.0, 47.5548, 0.01);
    assert_close(run("spot-source", "").last("series", "mass"), 0.1, 1e-3);
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn tiles_follow_the_rims_of_a_pinhole_and_a_neck() {
    assert_close(run("pinhole", "").decay([0.3, 0.6]), 1.963, 0.02);
    assert_close(run("neck", "").decay([5.4, 10.8]), 0.09306, 0.03);
}

#[test]
fn plot_draws_the_tiles_that_the_series_counts() {
    let workspace = run("ripple", "--set time.end=1e4");
    // Each line of a path starts with an M.
    let lines = |flags: &str| {
        workspace.ok(&format!("plot out --svg {flags}"));
        let svg = workspace.text("out/u_0001.svg");
        svg.lines()
            .filter(|line| line.starts_with("<path d="))
            .map(|line| line.matches('M').count() as f64)
            .sum::<f64>()
    };
    assert_eq!(lines("--tiles") - lines(""), workspace.last("series", "tiles"));
}
