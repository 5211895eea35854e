use std::f64::consts::PI;

use gtransnet_cad::{CadError, Drawing, svg};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{
    MOST_VERTICES, area, assert_areas, assert_bounds, assert_refused, assert_warned, bounds, is_well_formed,
    seeded,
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

/// The same with each point read 50 further right and up, so that no shape near the corner leaves the page.
fn read_with_margins(contents: &str) -> Result<Drawing, CadError> {
    svg::read(&file(contents).replace("0 0 200 100", "-50 -50 200 200"), MOST_VERTICES)
}

const BOX: &str = "<rect x='10' y='20' width='30' height='40'/>";

#[test]
fn each_kind_of_shape_has_its_area_and_place() {
    for (contents, expected, bounds) in [
        ("<rect width='3' height='2' style='transform: scale(2)'/>", 24.0, [0.0, 96.0, 6.0, 100.0]),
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
        let drawing = read_with_margins(contents).unwrap();
        assert_areas(&drawing, &[expected]);
        assert_bounds(&drawing.rings[0], bounds.map(|x| x + 50.0));
        assert_warned(&drawing, &[]);
    }
}

/// The area of the domain, in which a ring within an odd number of others is a hole. No two boxes may cross.
fn enclosed(drawing: &Drawing) -> f64 {
    let is_within = |[a, b, c, d]: [f64; 4], [e, f, g, h]: [f64; 4]| e < a && f < b && c < g && d < h;
    let depth = |ring| drawing.rings.iter().filter(|other| is_within(bounds(ring), bounds(other))).count();
    drawing.rings.iter().map(|ring| area(ring) * if depth(ring) % 2 == 0 { 1.0 } else { -1.0 }).sum()
}

#[test]
fn the_domain_is_what_a_viewer_paints() {
    let inner = |style: &str| format!("<rect x='20' y='30' width='10' height='10' {style}/>");
    let page = |style: &str| format!("<rect width='200' height='100' {style}/>");
    let outlines = |pen: &str| format!("<g fill='none' stroke='{pen}'>{BOX}{}</g>", inner(""));
    let twice_round = "d='M10 20h30v40H10zM20 30h10v10H20z'";
    for (contents, expected, warnings) in [
        (format!("<path {twice_round}/>"), 1200.0, &[][..]),
        (format!("<path {twice_round} fill-rule='evenodd'/>"), 1100.0, &[]),
        (format!("{BOX}{}", inner("fill='red'")), 1200.0, &[]),
        (format!("{BOX}<rect x='30' y='50' width='20' height='20'/>"), 1500.0, &[]),
        // White erases what lies under it, unless it is a veil or there is nothing else.
        (format!("{BOX}{}", inner("fill='white' stroke='black'")), 1100.0, &[]),
        (format!("{}{BOX}", inner("fill='white'")), 1200.0, &[]),
        (format!("{BOX}{}", inner("fill='white' opacity='0.5'")), 1200.0, &[]),
        (format!("<g fill='white'>{BOX}</g>"), 1200.0, &[]),
        (format!("<g fill='white' stroke='black'>{BOX}{}</g>", inner("")), 1100.0, &[]),
        // What cannot be seen does not count.
        (format!("{}{BOX}", page("fill-opacity='0'")), 1200.0, &[]),
        (format!("{BOX}{}", page("fill='transparent' stroke='red' stroke-width='0'")), 1200.0, &[]),
        (format!("{BOX}<g opacity='0.0'>{}</g>", page("")), 1200.0, &[]),
        (format!("{BOX}<rect x='190' width='50' height='10'/>"), 1300.0, &["beyond the page"]),
        (outlines("red") + "<circle cx='-9' r='5' fill='none' stroke='red'/>", 1100.0, &["beyond the page"]),
        (format!("<clipPath id='a'>{}</clipPath><g clip-path='url(#a)'>{BOX}</g>", inner("")), 100.0, &[]),
        (
            format!("<mask id='a'>{}{}</mask><g mask='url(#a)'>{BOX}</g>", page("fill='white'"), inner("")),
            1100.0,
            &[],
        ),
        // Backgrounds, and plates that fill their page.
        (page("fill='#212830'") + &outlines("white"), 1100.0, &["as the background"]),
        (format!("{}{BOX}{}", page("fill='#eee'"), inner("fill='#eee'")), 1100.0, &["as the background"]),
        (page("fill='grey'"), 2e4, &[]),
        (page("") + &inner("fill='white'"), 19_900.0, &["plate with white holes"]),
        // Outlines beside paint.
        (format!("{BOX}{}", inner("fill='none' stroke='red'")), 1100.0, &[]),
        (format!("{BOX}<g fill='none' stroke='red'>{BOX}{}</g>", page("")), 1200.0, &["edge or frame"]),
        (
            format!(
                "<marker id='a'><circle r='1'/></marker>{}<path d='M9 9h50' stroke='red' style='marker-end: url(#a)'/>",
                outlines("red")
            ),
            1100.0,
            &["no closed outline"],
        ),
    ] {
        let drawing = read(&contents).unwrap();
        assert!((enclosed(&drawing) / expected - 1.0).abs() < 1e-6, "{contents}: {}", enclosed(&drawing));
        assert_warned(&drawing, warnings);
    }
}

#[test]
fn shapes_side_by_side_are_one_body() {
    let strip = |i: u32| format!("<rect x='{}' width='0.7' height='10'/>", 0.1 + 0.7 * f64::from(i));
    assert_areas(&read(&String::from_iter((0..100).map(strip))).unwrap(), &[700.0]);
}

#[test]
fn far_coordinates_do_not_blur_a_drawing() {
    let ground = "<rect x='-1e7' y='-1e7' width='2e7' height='2e7' fill='white'/>";
    assert_areas(&read(&format!("{ground}<rect width='1' height='2'/>")).unwrap(), &[2.0]);
    let surveyed = "<svg viewBox='500000 4000000 9 9'><circle cx='500004' cy='4000004' r='3.3'/></svg>";
    assert_refused(svg::read(surveyed, MOST_VERTICES), &["distance from the origin"]);
}

#[test]
fn a_page_in_pixels_has_no_unit() {
    let unit = |page: &str| svg::read(&format!("<svg {page}>{BOX}</svg>"), MOST_VERTICES).unwrap().unit;
    for (page, metres) in [
        ("width='10cm' height='20cm' viewBox='0 0 50 50'", 2e-3),
        ("width='4in' height='4in'", 0.0254 / 96.0),
    ] {
        assert!((unit(page).unwrap() / metres - 1.0).abs() < 1e-12, "{page}");
    }
    assert_eq!(unit("width='100px' height='100' viewBox='0 0 50 50'"), None);
    assert_eq!(unit("width='100%' viewBox='0 0 50 50'"), None);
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
fn whatever_is_skipped_is_named_with_its_line() {
    let drawing =
        read(&format!("<rect width='100%' height='100%' fill='#FFF'/>\n{BOX}<text>A</text>\n<image/>"))
            .unwrap();
    assert_areas(&drawing, &[1200.0]);
    assert_warned(&drawing, &["background", "<text>", "<image>"]);
    assert_eq!(Vec::from_iter(drawing.warnings.iter().map(|warning| warning.0)), [4, 5, 6]);
    assert_eq!(drawing.rings[0].lines, [5; 4]);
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
        let drawing = read_with_margins(&format!("<path d='{arcs}' transform='matrix({a} {b} {c} {d} 7 8)'/>")).unwrap();
        prop_assert!((area(&drawing.rings[0]) / (PI * rx * ry * (a * d - b * c).abs()) - 1.0).abs() < 3e-4);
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
