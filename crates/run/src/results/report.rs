//! `report.html`: one file, with no script and nothing to fetch.

use gtransnet_case::case::Case;
use gtransnet_case::console::rounded;
use gtransnet_case::store::checkpoint::Checkpoint;
use gtransnet_output::{data_uri, escape_markup};

/// A section of the case with no more lines than this keeps its place.
const SHORT_SECTION: usize = 12;

pub struct Images {
    pub animation: Option<Vec<u8>>,
    /// Times and PNG files.
    pub snapshots: Vec<(f64, Vec<u8>)>,
    /// Names and SVG files.
    pub curves: Vec<(&'static str, String)>,
}

/// The columns of the time series that the report gives, each with its name and unit.
fn summarised(case: &Case) -> Vec<(String, String, String)> {
    let labels = &case.output.labels;
    let (variable, mass_unit) = (&labels.variable, labels.mass_unit(case.domain.dimension_of_the_body()));
    let row = |column: &str, name: &str, unit: &str| (column.into(), name.into(), unit.into());
    let mut rows = vec![
        row("time", "Time", &labels.time_unit),
        row("free_energy", "Free energy", &labels.energy_unit),
        row("kinetic_energy", "Kinetic energy", &labels.energy_unit),
        row("elastic_energy", "Elastic energy", &labels.energy_unit),
        row("max_speed", "Greatest speed", ""),
        row("max_displacement", "Greatest displacement", &labels.length_unit),
        row("mass", "Mass", &mass_unit),
        row("mass_error", "Mass error", &mass_unit),
        row("min", &format!("Least {variable}"), &labels.variable_unit),
        row("max", &format!("Greatest {variable}"), &labels.variable_unit),
        row("length", "Coarsening length", &labels.length_unit),
    ];
    for name in case.tables() {
        let own = [
            ("mass", "Mass of", &mass_unit[..]),
            ("mass_error", "Mass error of", &mass_unit),
            ("min", "Least", ""),
            ("max", "Greatest", ""),
        ];
        rows.extend(
            own.map(|(column, words, unit)| {
                row(&format!("{column}_{name}"), &format!("{words} {name}"), unit)
            }),
        );
    }
    rows.extend(case.columns.of_the_user().iter().map(|name| row(name, name, "")));
    rows.retain(|(column, ..)| case.columns.names.contains(column));
    rows
}

/// The same case with its domain last, if that is a list of vertices which would push the model out of sight.
fn with_long_domain_last(case: &str) -> String {
    let Some(start) = case.rfind("\n[domain]\n") else { return case.into() };
    let (before, rest) = case.split_at(start);
    match rest.find("\n\n[").map(|end| rest.split_at(end + 1)) {
        Some((domain, after)) if domain.lines().count() > SHORT_SECTION => [before, after, domain].concat(),
        _ => case.into(),
    }
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escape_markup(text))
}

fn image(description: &str, media_type: &str, contents: impl AsRef<[u8]>) -> String {
    format!("<img alt=\"{}\" src=\"{}\">\n", escape_markup(description), data_uri(media_type, contents))
}

fn table(head: [&str; 3], rows: impl Iterator<Item = [String; 3]>) -> String {
    let head = head.map(|text| element("th", text)).concat();
    let rows: String =
        rows.map(|row| format!("<tr>{}</tr>\n", row.map(|text| element("td", &text)).concat())).collect();
    format!("<table>\n<tr>{head}</tr>\n{rows}</table>")
}

pub fn html(case: &Case, checkpoint: &Checkpoint, images: &Images) -> String {
    let (title, version, style) =
        (escape_markup(&case.title), env!("CARGO_PKG_VERSION"), include_str!("report.css"));
    let (stem, mut equations) = (case.stem(), Vec::from_iter(case.names.fields.iter().map(|own| own.1)));
    equations.dedup();
    let subject = match equations[..] {
        [equation] => equation.title(),
        _ => "Coupled fields",
    };
    let (time, end) = (rounded(checkpoint.time()), rounded(case.end));
    let status = if !checkpoint.has_finished(case) {
        format!("Stopped at t = {time} of {end}.")
    } else {
        format!("Reached t = {time} in {} steps.", checkpoint.column("steps").last().unwrap_or(&0.0))
    };
    let notes = [&checkpoint.failure].into_iter().chain(&checkpoint.warnings).filter(|note| !note.is_empty());
    let notes: String =
        notes.map(|note| format!("<p class=\"warning\">{}</p>\n", escape_markup(note))).collect();
    let animation: String =
        images.animation.iter().map(|gif| image(&format!("{stem} over time"), "image/gif", gif)).collect();
    let summary = summarised(case).into_iter().map(|(column, name, unit)| {
        let values = checkpoint.column(&column);
        let [first, last] =
            [values.first(), values.last()].map(|value| value.copied().map(rounded).unwrap_or_default());
        [if unit.is_empty() { name } else { format!("{name} ({unit})") }, first, last]
    });
    let summary = table(["", "First", "Last"], summary);
    let snapshots: String = images
        .snapshots
        .iter()
        .map(|(time, png)| image(&format!("{stem} at t = {}", rounded(*time)), "image/png", png))
        .collect();
    let curves: String = images
        .curves
        .iter()
        .map(|(name, svg)| image(&format!("{name} over time"), "image/svg+xml", svg))
        .collect();
    let choices = table(["Setting", "Value", "Reason"], checkpoint.choices.iter().cloned());
    let text = element("pre", &with_long_domain_last(&checkpoint.case));
    // A picture in 3D has two panels, and one of a system may have more.
    let gallery =
        if case.domain.dimension() == 3 || case.tables().len() > 1 { "gallery wide" } else { "gallery" };
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
<p>{subject}, solved by gtransnet {version}. {status}</p>
{notes}<div class="overview">
{animation}{summary}
</div>
<h2>Snapshots</h2>
<div class="{gallery}">
{snapshots}</div>
<h2>Curves</h2>
<div class="gallery">
{curves}</div>
<h2>Choices</h2>
{choices}
<h2>Case</h2>
{text}
</body>
</html>
"#
    )
}
