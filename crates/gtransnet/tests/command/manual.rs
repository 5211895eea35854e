//! The manual: its cases and commands run as written, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};

use crate::workspace::{Workspace, assert_close};

/// What a case of the manual is given if it lacks a section.
const SECTIONS: [&str; 4] = [
    "[domain]\nshape = 'box'\nmin = [0, 0]\nmax = [6, 3]",
    "[model]\nepsilon = 4",
    "[initial]\nu = '0.5 + sin(x) / 100'",
    "[time]\nend = 1",
];

/// Each page with its text. The packaged crate, which a file of its own marks, has none.
fn pages() -> Vec<(PathBuf, String)> {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    if package.join("Cargo.toml.orig").exists() {
        return Vec::new();
    }
    let docs = package.join("../../docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let all = docs
        .chain([package.join("../../README.md")])
        .filter(|path| path.extension().is_some_and(|own| own == "md"));
    all.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn page(name: &str) -> Option<String> {
    pages().into_iter().find(|own| own.0.ends_with(name)).map(|own| own.1)
}

fn cases(page: &str) -> impl Iterator<Item = &str> {
    page.split("```toml").skip(1).filter_map(|rest| rest.split("```").next())
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn every_case_runs() {
    let workspace = Workspace::new();
    ["plate", "porous", "gear"].iter().for_each(|example| _ = workspace.ok(&format!("new {example}")));
    for case in pages().iter().flat_map(|own| cases(&own.1)) {
        let lacks =
            |section: &&&str| !case.contains("[time]") && !case.contains(section.lines().next().unwrap());
        let whole = SECTIONS.iter().filter(lacks).fold(case.to_string(), |all, own| format!("{all}\n{own}"));
        workspace.write("manual.toml", &whole);
        let short = "--set output.frames=0 --set output.resolution=16 --set time.end=0.002";
        // So early an end, and the added sections, may draw warnings that the case would not.
        if case.contains("[time]") {
            assert!(!workspace.ok("check manual.toml").err.contains("warning"), "{whole}");
        }
        workspace.ok(&format!("run manual.toml --force {short}"));
        assert!(workspace.at("manual-run/series.csv", "steps", 0.002) >= 1.0, "{whole}");
    }
}

#[test]
fn the_brief_spot_adds_its_mass() {
    let Some(page) = page("formulas.md") else { return };
    let workspace = Workspace::new();
    workspace.write("spot.toml", cases(&page).next().unwrap());
    workspace.ok("run spot.toml --set output.frames=0");
    assert_close(workspace.at("spot-run/series.csv", "mass", 1000.0), 1.0, 1e-4);
}

#[test]
fn the_commands_of_the_tutorial_and_the_how_tos_work() {
    let (Some(tutorial), Some(how_to)) = (page("tutorial.md"), page("how-to.md")) else { return };
    let workspace = Workspace::new();
    workspace.write("ring.toml", cases(&tutorial).next().unwrap());
    for command in tutorial.lines().chain(how_to.lines()).filter_map(|line| line.strip_prefix("gtransnet ")) {
        assert_eq!(workspace.ok(&command.replace('"', "")).err, "", "{command}");
    }
    for file in [
        "ring-check.png",
        "ring-run/u_0001.svg",
        "ring-run/extended.pvd",
        "ring-wet/case.toml",
        "charging-run/voltage.svg",
    ] {
        assert!(workspace.path(file).exists(), "{file}");
    }
}

#[test]
fn every_link_has_its_file_and_heading() {
    let anchor = |heading: &str| {
        let kept = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        kept.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
    };
    for (path, text) in pages() {
        for link in text.split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_it = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(target.exists() && (heading.is_empty() || has_it()), "{}: {link}", path.display());
        }
    }
}
