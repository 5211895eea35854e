use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use gtransnet_cad::{CadError, Drawing, dxf};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{
    MOST_VERTICES, area, assert_areas, assert_bounds, assert_refused, assert_warned, is_well_formed, seeded,
};

/// A file from its codes and values, written here with spaces between them.
fn file(tables: &str, blocks: &str, entities: &str) -> String {
    let sections = [("TABLES", tables), ("BLOCKS", blocks), ("ENTITIES", entities)];
    let words = sections.map(|(name, contents)| format!("0 SECTION 2 {name} {contents} 0 ENDSEC ")).concat();
    format!("999 comment {words} 0 EOF").split_whitespace().map(|word| format!("  {word}\r\n")).collect()
}

fn read_with(tables: &str, blocks: &str, entities: &str) -> Result<Drawing, CadError> {
    dxf::read(&file(tables, blocks, entities), MOST_VERTICES)
}

fn read(entities: &str) -> Result<Drawing, CadError> {
    read_with("", "", entities)
}

fn line([a, b]: [f64; 2], [c, d]: [f64; 2]) -> String {
    format!(" 0 LINE 10 {a} 20 {b} 11 {c} 21 {d} ")
}

fn lines(points: &[[f64; 2]]) -> String {
    points.windows(2).map(|ends| line(ends[0], ends[1])).collect()
}

const CIRCLE: &str = " 0 CIRCLE 10 5 20 5 40 1 ";
const SQUARE: [[f64; 2]; 5] = [[0.0, 0.0], [10.0, 0.0], [10.0, 10.0], [0.0, 10.0], [0.0, 0.0]];

#[test]
fn each_kind_of_curve_has_its_area_and_place() {
    let chord = line([1.0, 0.0], [3.0, 0.0]);
    let w = FRAC_1_SQRT_2;
    for (entities, expected, bounds) in [
        (CIRCLE.into(), PI, [4.0, 4.0, 6.0, 6.0]),
        (format!("{chord} 0 ARC 10 2 20 0 40 1 50 180 51 0"), PI / 2.0, [1.0, -1.0, 3.0, 0.0]),
        ("0 ELLIPSE 10 0 20 0 11 0 21 4 40 0.5 41 0 42 6.283185".into(), 8.0 * PI, [-2.0, -4.0, 2.0, 4.0]),
        (
            format!("{chord} 0 ELLIPSE 10 2 20 0 11 1 21 0 40 0.5 41 0 42 {PI}"),
            PI / 4.0,
            [1.0, 0.0, 3.0, 0.5],
        ),
        // A slot, and a square with a bite out of its top.
        (
            "0 LWPOLYLINE 90 4 70 1 10 0 20 0 10 4 20 0 42 1 10 4 20 2 10 0 20 2 42 1".into(),
            8.0 + PI,
            [-1.0, 0.0, 5.0, 2.0],
        ),
        (
            "0 POLYLINE 70 1 0 VERTEX 10 0 20 0 0 VERTEX 10 2 20 0 0 VERTEX 10 9 20 9 70 16 \
             0 VERTEX 10 2 20 2 42 -1 0 VERTEX 10 0 20 2 0 SEQEND"
                .into(),
            4.0 - PI / 2.0,
            [0.0, 0.0, 2.0, 2.0],
        ),
        // Three quarters of a circle as one bulge.
        (
            format!("0 LWPOLYLINE 70 1 10 0 20 0 10 1 20 0 42 {} 10 0 20 -1", (3.0 * PI / 8.0).tan()),
            0.75 * PI,
            [-1.0, -1.0, 1.0, 1.0],
        ),
        // A half circle as a rational spline.
        (
            format!(
                "{chord} 0 SPLINE 71 2 40 0 40 0 40 0 40 1 40 1 40 2 40 2 40 2 41 1 41 {w} 41 1 41 {w} 41 1 \
                 10 3 20 0 10 3 20 1 10 2 20 1 10 1 20 1 10 1 20 0"
            ),
            PI / 2.0,
            [1.0, 0.0, 3.0, 1.0],
        ),
        // A periodic quadratic spline passes through the middles of its frame's sides, and cuts a third off each corner.
        (
            "0 SPLINE 70 3 71 2 40 0 40 1 40 2 40 3 40 4 40 5 40 6 40 7 40 8 \
             10 0 20 0 10 2 20 0 10 2 20 2 10 0 20 2 10 0 20 0 10 2 20 0"
                .into(),
            10.0 / 3.0,
            [0.0, 0.0, 2.0, 2.0],
        ),
        // The natural spline through three points is y = (3t − t³) / 2 on each side.
        (format!("{chord} 0 SPLINE 71 3 11 1 21 0 11 2 21 1 11 3 21 0"), 1.25, [1.0, 0.0, 3.0, 1.0]),
        // Face down, an arc is mirrored in x, and an ellipse only runs the other way.
        (format!("{chord} 0 ARC 10 -2 20 0 40 1 50 0 51 180 230 -1"), PI / 2.0, [1.0, 0.0, 3.0, 1.0]),
        (
            format!("{chord} 0 ELLIPSE 10 2 20 0 11 1 21 0 40 0.5 42 {PI} 230 -1"),
            PI / 4.0,
            [1.0, -0.5, 3.0, 0.0],
        ),
    ] {
        let drawing = read(&entities).unwrap();
        assert_areas(&drawing, &[expected]);
        assert_bounds(&drawing.rings[0], bounds);
        assert_warned(&drawing, &[]);
    }
}

#[test]
fn a_closed_spline_through_points_of_a_circle_is_nearly_that_circle() {
    let points =
        (0..24).map(|i| (f64::from(i) * TAU / 24.0).sin_cos()).map(|(y, x)| format!(" 11 {x} 21 {y}"));
    let drawing = read(&format!("0 SPLINE 70 1 71 3 {}", points.collect::<String>())).unwrap();
    assert!(drawing.rings[0].vertices.iter().all(|[x, y]| (x.hypot(*y) - 1.0).abs() < 1e-4));
}

#[test]
fn blocks_are_scaled_turned_and_repeated() {
    let blocks = format!(
        "0 BLOCK 2 hole 10 5 20 5 {CIRCLE} 0 ENDBLK 0 BLOCK 2 ROW 0 INSERT 2 HOLE 10 0 20 0 41 2 70 2 44 10 0 ENDBLK"
    );
    let drawing = read_with("", &blocks, "0 INSERT 2 row 10 100 20 0 50 90").unwrap();
    assert_areas(&drawing, &[2.0 * PI; 2]);
    assert_bounds(&drawing.rings[1], [99.0, 8.0, 101.0, 12.0]);
    assert_refused(read("0 INSERT 2 lost 10 0 20 0"), &["`LOST`", "not in this file"]);
}

#[test]
fn whatever_is_skipped_is_named() {
    let tables = "0 LAYER 2 notes 62 -7 0 LAYER 2 axes 6 CENTER2";
    let (axis, twice) = (line([-2.0, 5.0], [12.0, 5.0]), line([10.0, 0.0], [0.0, 0.0]));
    let others = format!(
        "0 TEXT 1 A 0 TEXT 1 B 0 HATCH {CIRCLE} 8 Notes {CIRCLE} 8 axes {CIRCLE} 67 1 {axis} {twice}"
    );
    let drawing = read_with(tables, "", &format!("{} {others}", lines(&SQUARE))).unwrap();
    assert_areas(&drawing, &[100.0]);
    let kinds = [
        "`TEXT`",
        "`HATCH`",
        "hidden layer `NOTES`",
        "`CENTER2`",
        "paper space",
        "no closed outline",
        "a copy",
    ];
    assert_warned(&drawing, &kinds);
    assert_refused(read("0 HATCH"), &["no closed outline", "`HATCH`"]);
}

#[test]
fn a_line_type_is_broken_by_its_pattern_and_not_its_name() {
    let tables = "0 LTYPE 2 Mitte 49 1.25 49 -0.25 0 LTYPE 2 Border 73 0 0 LAYER 2 axes 6 MITTE";
    let blocks =
        ["bylayer", "byblock", "border"].map(|name| format!("0 BLOCK 2 {name} {CIRCLE} 6 {name} 0 ENDBLK "));
    for (circle, is_wall) in [
        (format!("{CIRCLE} 6 mitte"), false),
        (format!("{CIRCLE} 8 axes"), false),
        (format!("{CIRCLE} 8 axes 6 border"), true),
        ("0 INSERT 2 bylayer 10 0 20 0 8 axes".into(), false),
        ("0 INSERT 2 bylayer 10 0 20 0 6 mitte".into(), true),
        ("0 INSERT 2 byblock 10 0 20 0 6 mitte".into(), false),
        ("0 INSERT 2 border 10 0 20 0 8 axes".into(), true),
    ] {
        let drawing = read_with(tables, &blocks.concat(), &format!("{} {circle}", lines(&SQUARE))).unwrap();
        assert_eq!(drawing.rings.len() == 2, is_wall, "{circle}");
    }
}

#[test]
fn the_header_names_the_encoding() {
    let declared = |header: &str| dxf::encoding(header.replace(' ', "\r\n").as_bytes()).name();
    assert_eq!(declared("9 $ACADVER 1 AC1015 9 $DWGCODEPAGE 3 ansi_932"), "Shift_JIS");
    assert_eq!(declared("9 $ACADVER 1 AC1021 9 $DWGCODEPAGE 3 ANSI_1251"), "UTF-8");
    let lost = "0 BLOCK 2 \u{FFFD} 0 ENDBLK ";
    assert_refused(read_with("", &lost.repeat(2), CIRCLE), &["encoding"]);
}

#[test]
fn a_broken_outline_does_not_leave_its_hole_for_the_part() {
    let gap = lines(&[[0.0, 0.0], [10.0, 0.0], [10.0, 10.0], [0.0, 10.0], [0.0, 0.1]]);
    assert_refused(read(&format!("{gap}{CIRCLE}")), &["not closed", "(0, 0)", "(0, 0.1)"]);
    assert_refused(read(&format!("{}{CIRCLE}", lines(&SQUARE[..3]))), &["not closed", "(10, 10)"]);
    let overshot =
        SQUARE.windows(2).map(|ends| line(ends[0], [0, 1].map(|i| 1.005 * ends[1][i] - 0.005 * ends[0][i])));
    assert_refused(read(&format!("{}{CIRCLE}", overshot.collect::<String>())), &["not closed"]);
    assert_refused(
        read(&format!("{}{}", lines(&SQUARE), line([0.0; 2], [10.0; 2]))),
        &["branches at (0, 0)"],
    );
    assert_refused(read(&format!("{CIRCLE} 210 1 230 0")), &["CIRCLE", "plane"]);
}

#[test]
fn edges_shorter_than_the_widest_gap_keep_their_shape() {
    let on_circle = |i: i32| <[f64; 2]>::from((f64::from(i % 1000) * TAU / 1000.0).sin_cos());
    let (hole, plate) = (lines(&Vec::from_iter((0..=1000).map(on_circle))), "0 CIRCLE 10 0 20 0 40 1000");
    assert_areas(&read(&format!("{hole}{plate}")).unwrap(), &[500.0 * (TAU / 1000.0).sin(), 1e6 * PI]);
}

#[test]
fn many_curves_are_followed_more_coarsely_and_keep_their_area() {
    let sieve = |side: u32| {
        file(
            "",
            &format!("0 BLOCK 2 A {CIRCLE} 0 ENDBLK"),
            &format!("0 INSERT 2 A 10 0 20 0 70 {side} 71 {side} 44 3 45 3"),
        )
    };
    let drawing = dxf::read(&sieve(10), 4000).unwrap();
    assert!(
        drawing.rings.len() == 100 && drawing.rings.iter().all(|ring| (area(ring) / PI - 1.0).abs() < 1e-4)
    );
    assert_warned(&drawing, &["32 edges to a turn"]);
    assert_refused(dxf::read(&sieve(16), 4000), &["limit of 4000 vertices"]);
}

#[test]
fn endless_blocks_are_refused() {
    let insert = "0 INSERT 2 A 10 0 20 0";
    assert_refused(read_with("", &format!("0 BLOCK 2 A {insert} 0 ENDBLK"), insert), &["limit of 100 deep"]);
    assert_refused(
        read_with("", "0 BLOCK 2 A 0 ENDBLK", &format!("{insert} 70 30000 71 30000")),
        &["limit of 1000000"],
    );
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    let whole = file("", "", &format!("{}{CIRCLE}", lines(&SQUARE)));
    assert!((0..whole.trim_end().len()).all(|length| dxf::read(&whole[..length], MOST_VERTICES).is_err()));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn loose_lines_in_any_order_and_direction_make_their_ring(
        radii in vec(1.0..2.0_f64, 12),
        order in Just(Vec::from_iter(0..12_usize)).prop_shuffle(),
        reversed in vec(any::<bool>(), 12),
        misses in vec(-1e-4..1e-4_f64, 12),
        unit in prop::sample::select(vec![1e-9, 1.0, 1e6]),
    ) {
        let vertex = |i: usize| <[f64; 2]>::from((i as f64 * TAU / 12.0).sin_cos()).map(|x| unit * (50.0 + radii[i % 12] * x));
        let edge = |&i: &usize| {
            let (from, to) = (vertex(i), vertex(i + 1).map(|x| x + unit * misses[i]));
            if reversed[i] { line(to, from) } else { line(from, to) }
        };
        let drawing = read(&order.iter().map(edge).collect::<String>()).unwrap();
        let expected: f64 = (0..12).map(|i| unit * unit * radii[i] * radii[(i + 1) % 12] / 4.0).sum();
        prop_assert!(drawing.rings.len() == 1 && (area(&drawing.rings[0]) / expected - 1.0).abs() < 3e-4);
    }

    #[test]
    fn any_entities_are_read_or_refused(
        entities in vec(
            (
                prop::sample::select(vec!["LINE", "ARC", "CIRCLE", "ELLIPSE", "LWPOLYLINE", "POLYLINE", "VERTEX", "SPLINE", "INSERT"]),
                vec(prop::sample::select(vec![0.0, 1.0, -1.0, 2.0, 0.5, 360.0, 1e-300, 1e70]), 18),
            ),
            1..5,
        ),
    ) {
        let codes = [10, 20, 10, 20, 42, 11, 21, 11, 21, 40, 40, 40, 40, 50, 51, 70, 71, 230];
        let entity = |(kind, values): &(&str, Vec<f64>)| {
            let fields = codes.iter().zip(values).map(|(code, value)| format!(" {code} {value:e}"));
            format!(" 0 {kind} {}", fields.collect::<String>())
        };
        prop_assert!(is_well_formed(read(&entities.iter().map(entity).collect::<String>())));
    }
}
