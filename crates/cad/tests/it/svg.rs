use std::f64::consts::PI;

use gtransnet_cad::{CadError, Drawing, svg};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{
    MOST_VERTICES, area, assert_areas, assert_bounds, assert_refused, assert_warned, is_well_formed, seeded,
};

/// A page 100 high, so a point (x, y) of the file is read as (x, 100 − y).
fn file(contents: &str) -> String {
    format!(
        "<?xml version='1.0'?>\n<!DOCTYPE svg>\n<svg xmlns='http://www.w3.org/2000/svg' \
         xmlns:xlink='http://www.w3.org/1999/xlink' width='20cm' height='10cm' viewBox='0 0 200 100'>\n{contents}</svg>"
    )
}

fn read(contents: &str) -> Result<Drawing, CadError> {
    svg::read(&file(contents), MOST_VERTICES)
}

const BOX: &str = "<rect x='10' y='20' width='30' height='40'/>";

#[test]
fn each_kind_of_shape_has_its_area_and_place() {
    for (contents, expected, bounds) in [
        (BOX, 1200.0, [10.0, 40.0, 40.0, 80.0]),
        ("<rect width='25%' height='0.5in' rx='5' ry='2'/>", 2360.0 + 10.0 * PI, [0.0, 52.0, 50.0, 100.0]),
        ("<circle cx='5' cy='6' r='2'/>", 4.0 * PI, [3.0, 92.0, 7.0, 96.0]),
        ("<ellipse rx='3' ry='1' transform='translate(5) rotate(90)'/>", 3.0 * PI, [4.0, 97.0, 6.0, 103.0]),
        ("<polygon points='0,0 4,0 0,3'/>", 6.0, [0.0, 97.0, 4.0, 100.0]),
        (
            "<g fill='none' stroke='red'><polyline points='0 0 4 0 0 3'/><line y2='3'/></g>",
            6.0,
            [0.0, 97.0, 4.0, 100.0],
        ),
        // A filled path closes itself.
        ("<path d='m1 1h4v3'/>", 6.0, [1.0, 96.0, 5.0, 99.0]),
        // Two parabolas over the same height, and two cubics.
        ("<path d='M0 0q1 2 2 0t2 0V5H0z'/>", 20.0, [0.0, 95.0, 4.0, 101.0]),
        ("<path d='M0 0C0 4 5 4 5 0S0-4 0 0'/>", 24.0, [0.0, 97.0, 5.0, 103.0]),
        // Arcs: each flag, radii that must grow, and a turned ellipse.
        ("<path d='M0 0h1A1 1 0 0 1 0 1z'/>", PI / 4.0, [0.0, 99.0, 1.0, 100.0]),
        ("<path d='M0 0h1A1 1 0 1 0 0 1z'/>", 0.75 * PI, [-1.0, 99.0, 1.0, 101.0]),
        ("<path d='M0 0a1 1 0 014 0z'/>", 2.0 * PI, [0.0, 100.0, 4.0, 102.0]),
        ("<path d='M0 0h1A2 1 90 0 1 0 2z'/>", PI / 2.0, [0.0, 98.0, 1.0, 100.0]),
        (
            "<defs><circle id='a' r='1'/></defs><use xlink:href='#a' x='3' transform='scale(2)'/>",
            4.0 * PI,
            [4.0, 98.0, 8.0, 102.0],
        ),
        (
            "<symbol id='a' viewBox='-1 -1 2 2'><circle r='1'/></symbol><use href='#a' width='10' height='4'/>",
            4.0 * PI,
            [3.0, 96.0, 7.0, 100.0],
        ),
    ] {
        let drawing = read(contents).unwrap();
        assert_areas(&drawing, &[expected]);
        assert_bounds(&drawing.rings[0], bounds);
        assert_warned(&drawing, &[]);
    }
}

#[test]
fn each_subpath_is_a_ring() {
    assert_areas(&read("<path d='M0 0h9v9H0zm2 2h1v1h-1zl-1-1h1z'/>").unwrap(), &[81.0, 1.0, 0.5]);
}

#[test]
fn the_origin_is_the_lower_left_corner_of_the_page() {
    for (page, bounds) in
        [("viewBox='5 10 50 60'", [5.0, 10.0, 35.0, 50.0]), ("height='1in'", [10.0, 36.0, 40.0, 76.0])]
    {
        assert_bounds(
            &svg::read(&format!("<svg {page}>{BOX}</svg>"), MOST_VERTICES).unwrap().rings[0],
            bounds,
        );
    }
}

#[test]
fn whatever_is_skipped_is_named() {
    let drawing = read(&format!(
        "<style>.guide {{ display: none }}</style><title>A part</title><rect width='100%' height='100%' fill='#FFF'/>\n\
         <g clip-path='url(#a)'>{BOX}</g><text>A</text><image/><circle class='guide' r='9'/>\n\
         <ellipse rx='5' style='fill: none'/>"
    ))
    .unwrap();
    assert_areas(&drawing, &[1200.0]);
    assert_warned(
        &drawing,
        &["background", "clip-path", "<text>", "<image>", "hidden <circle>", "hidden <ellipse>"],
    );
    assert_eq!(drawing.warnings.last().unwrap().0, 6);
    // A plate may well fill its page.
    assert_areas(&read("<rect width='200' height='100' fill='grey'/>").unwrap(), &[2e4]);
}

#[test]
fn the_strongest_rule_of_a_style_sheet_decides() {
    let drawing = read(
        "<style>#kept { display: inline } /* } rect { fill: none } */ .a, .b { display: none }\
         @media print { p { fill: red } rect { fill: none } } .c { display: inline } * { display: block }</style>\
         <rect width='1' height='1' class='a' id='kept'/><rect x='2' width='2' height='1' class='b'/>\
         <rect x='5' width='3' height='1' class='c a'/>",
    );
    assert_areas(&drawing.unwrap(), &[1.0, 3.0]);
}

#[test]
fn what_a_viewer_would_cut_short_is_refused() {
    assert_refused(read("<path d='M0 0h9v9H0zM2 2L3'/>"), &["`d`", "<path>"]);
    assert_refused(read("<polygon points='0,0 4,0 4,4 0'/>"), &["`points`"]);
    assert_refused(read("<circle r='2em'/>"), &["font"]);
    assert_refused(read("<circle r='2' style='transform: scale(2)'/>"), &["transform"]);
    assert_refused(read("<use href='other.svg#a'/>"), &["not in this file"]);
    assert_refused(read("<path d='M0 0h9v9H0V1' fill='none' stroke='red'/>"), &["not closed", "(0, 99)"]);
    // Lines inherit a fill, which must not supply the side that is missing.
    let three_sides = "<line x2='9'/><line x1='9' x2='9' y2='9'/><line x1='9' y1='9' y2='9'/>";
    assert_refused(read(&format!("<g stroke='red'>{three_sides}</g>")), &["not closed"]);
    let whole = file(BOX);
    assert!((0..whole.len()).all(|length| svg::read(&whole[..length], MOST_VERTICES).is_err()));
}

#[test]
fn endless_nesting_is_refused() {
    let nested = |depth: usize| read(&format!("{}{BOX}{}", "<g>".repeat(depth), "</g>".repeat(depth)));
    assert_areas(&nested(100).unwrap(), &[1200.0]);
    assert_refused(nested(101), &["limit of 100 deep"]);
    assert_refused(nested(50_000), &["limit of 100 deep"]);
    assert_refused(read("<g id='a'><use href='#a'/></g>"), &["contains itself"]);
    let doubling = (0..40).map(|i| format!("<g id='g{i}'><use href='#g{0}'/><use href='#g{0}'/></g>", i + 1));
    assert_refused(read(&format!("{}<g id='g40'/>", doubling.collect::<String>())), &["limit of 1000000"]);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_transform_multiplies_the_area_of_two_arcs_by_its_determinant(
        [a, b, c, d] in prop::array::uniform4(-3.0..3.0_f64),
        [rx, ry] in prop::array::uniform2(1.0..4.0_f64),
        turn in 0.0..360.0,
        sweep in 0..2,
    ) {
        prop_assume!((a * d - b * c).abs() > 0.1);
        let arcs = format!("M0 0A{rx} {ry} {turn} 0 {sweep} 1 1A{rx} {ry} {turn} 1 {sweep} 0 0");
        let drawing = read(&format!("<path d='{arcs}' transform='matrix({a} {b} {c} {d} 7 8)'/>")).unwrap();
        prop_assert!((area(&drawing.rings[0]) / (PI * rx * ry * (a * d - b * c).abs()) - 1.0).abs() < 1e-5);
    }

    #[test]
    fn any_path_is_read_or_refused(
        commands in vec(("[MLHVCSQTAZmlcsqtaz]", vec(prop::sample::select(vec!["0", "1", "-2.5", "1e-200", "1e200"]), 7)), 0..8),
    ) {
        let command = |(letter, numbers): &(String, Vec<&str>)| match letter.to_uppercase().as_str() {
            "A" => format!("{letter}{} 1 0 {}", numbers[..3].join(" "), numbers[5..].join(" ")),
            "Z" => letter.clone(),
            "S" | "Q" => format!("{letter}{}", numbers[..4].join(" ")),
            _ => format!("{letter}{}", numbers[..6].join(" ")),
        };
        let path = format!("<path d='M0 0{}'/>", commands.iter().map(command).collect::<String>());
        prop_assert!(is_well_formed(read(&path)));
    }
}
