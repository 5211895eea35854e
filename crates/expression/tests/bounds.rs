//! Bounds against dense samples, and the searches against closed forms.

use gtransnet_expression::Expression;
use gtransnet_expression::bounds::{Indexed, Interval, Logic, Region, TIME, region_of};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn parse(text: &str) -> Expression {
    Expression::parse(text, &["x", "y", "z", "t"], &[]).unwrap()
}

fn square(min: [f64; 2], max: [f64; 2]) -> Region {
    region_of([[min[0], min[1], 0.0], [max[0], max[1], 0.0]])
}

fn holds(logic: &Logic<Expression>, point: &[f64]) -> bool {
    match logic {
        Logic::Negative(term) => term.eval(point) < 0.0,
        Logic::All(members) => members.iter().all(|member| holds(member, point)),
        Logic::Any(members) => members.iter().any(|member| holds(member, point)),
    }
}

fn formulas() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![
        Just("x".to_string()),
        Just("y".to_string()),
        (-30..30).prop_map(|tenths| format!("({})", f64::from(tenths) / 10.0))
    ];
    let unary = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp ln log2 log10 sqrt cbrt abs sign floor ceil round";
    let binary = [
        "A + B", "A - B", "A * B", "A / B", "A ^ B", "A ^ 2", "A ^ 3", "A ^ -1", "A ^ 1.5", "A < B",
        "A >= B", "A == B",
    ]
    .into_iter()
    .map(String::from)
    .chain(["atan2", "hypot", "mod", "min", "max"].map(|name| format!("{name}(A, B)")))
    .chain(["if(A < 0.3, A, B)".into(), "A > 0 and B > 0".into(), "A > 0 or B > 0".into()]);
    let forms = Vec::from_iter(unary.split(' ').map(|name| format!("{name}(A)")).chain(binary));
    leaf.prop_recursive(3, 12, 2, move |inner| {
        (prop::sample::select(forms.clone()), inner.clone(), inner)
            .prop_map(|(form, a, b)| format!("({})", form.replace('A', &a).replace('B', &b)))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 20_000, max_global_rejects: 20_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn bounds_hold_every_value(text in formulas(), x in -3.0..3.0, y in -3.0..3.0, digits in 0.0..3.0) {
        let (formula, side) = (parse(&text), 3.0 * 0.1_f64.powf(digits));
        let region = square([x, y], [x + side, y + side]);
        let (bounds, shorter, signed) = (formula.bounds(&region), formula.within(&region), formula.sign_within(&region));
        let negative = formula.along([0.0, y, 0.0, 0.0, 0.0, 0.0], 0, 1e-13).negative_parts([x, x + side]);
        let logic = formula.logic(&|term| term);
        // As sin(tan(x)) is near a pole.
        let is_endless = negative.len() > 100;
        let points = Vec::from_iter((0..169).map(|i| [x + side * (f64::from(i % 13) + 0.3) / 13.0, y + side * f64::from(i / 13) / 12.1]));
        // Infinities on the way, as in atan(1 / 0), leave the function undefined.
        prop_assume!(!text.contains("(0)") && points.iter().chain(&[[x, y], [x + side, y]]).all(|point| formula.eval(point).is_finite()));
        for point in points {
            let value = formula.eval(&point);
            let slack = 1e-9 * (1.0 + value.abs());
            prop_assert!(bounds.low - slack <= value && value <= bounds.high + slack, "{value} {bounds:?}");
            prop_assert!((shorter.eval(&point) - value).abs() <= slack);
            if value.abs() > slack {
                prop_assert_eq!(holds(&logic, &point), value < 0.0);
                prop_assert_eq!(signed.eval(&point) < 0.0, value < 0.0);
                let is_found = negative.iter().any(|[start, end]| (*start..=*end).contains(&point[0]));
                prop_assert!(point[1] != y || is_endless || is_found == (value < 0.0), "{point:?}");
            }
        }
    }
}

#[test]
fn a_line_finds_a_hairline_however_it_is_written() {
    for text in [
        "abs(x - 0.47) - 1e-9",
        "if(abs(x - 0.47) < 1e-9, -1, 1)",
        "1 - 2 * (0.47 - 1e-9 < x < 0.47 + 1e-9)",
        "(x - 0.47)^2 - 1e-18",
        "exp(-1) - exp(-((x - 0.47) / 1e-9)^2)",
        "sign(mod(x - 0.47 + 1e-9, 7) - 2e-9)",
    ] {
        let parts = parse(text).along([0.0; 6], 0, 1e-14).negative_parts([0.0, 1.0]);
        let length: f64 = parts.iter().map(|[start, end]| end - start).sum();
        assert!((length / 2e-9 - 1.0).abs() < 1e-4 && (parts[0][0] - 0.47).abs() < 2e-9, "{text}: {parts:?}");
    }
}

#[test]
fn a_break_is_the_last_time_on_its_side() {
    let mut region = square([0.0; 2], [1.0; 2]);
    region[TIME] = Interval::new(0.0, 1e6);
    for (text, expected) in
        [("x * (t < 1)", 1.0), ("x * (t <= 1)", 1.0), ("abs(t - 300)", 300.0), ("mod(t, 0.1)", 0.1)]
    {
        let found = parse(text).first_break(&region, TIME).unwrap();
        assert!(found <= expected && found > expected * (1.0 - 1e-14), "{text}: {found}");
    }
    assert_eq!(parse("if(x < t, 1, sin(t))").first_break(&region, TIME), None);
}

#[test]
fn the_extremes_include_a_brief_speck() {
    let mut region = square([0.0; 2], [1.0; 2]);
    region[TIME] = Interval::new(0.0, 1e4);
    let speck = "x + if(hypot(x - 0.43, y - 0.57) < 1e-6 and 7 < t < 7.001, 5, 0) - 3 * exp(-((0.6 * x + 0.8 * y - 1) / 1e-5)^2)";
    let [least, greatest] = parse(speck).extremes(&region, &|_| true).unwrap();
    assert!(least.value < -1.9 && (greatest.value - 5.43).abs() < 1e-5, "{least:?} {greatest:?}");
}

#[test]
fn a_branch_that_overflows_where_it_is_not_taken_hides_no_peak() {
    let mut region = square([0.0; 2], [1.0; 2]);
    region[TIME] = Interval::new(0.0, 1e4);
    let [_, greatest] = parse("if(t > 3, exp((3 - t) / 1e-6), 0) * (1 + 2 * cos(pi * x))")
        .extremes(&region, &|_| true)
        .unwrap();
    assert!(greatest.value > 2.8, "{greatest:?}");
}

#[test]
fn only_what_a_gauss_rule_cannot_follow_is_rough() {
    let rough = |text: &str| parse(text).enclose(&square([0.0; 2], [1.0; 2]), 6.0).roughness();
    assert_eq!([rough("x^3 * sin(5 * y) + tanh(4 * x - 2)"), rough("if(x > 2, 1, abs(y + 1))")], [0.0; 2]);
    assert!(rough("sin(15 * x)") == 0.0 && rough("sin(15 * x)^2") == 1.0);
    assert!((rough("100 * x + 0.01 * exp(-((y - 0.3) / 1e-6)^2)") - 0.01).abs() < 1e-12);
}

#[test]
fn a_tilted_slit_has_layers_and_a_tilted_bore_is_a_prism() {
    let cube = region_of([[0.0; 3], [1.0; 3]]);
    let structure = |text: &str| parse(text).structure_of_its_sign(&cube).unwrap();
    let slit = structure("0.5 - (abs(0.6 * x + 0.8 * y - 0.5) < 1e-6)");
    assert!(slit.across == Some(1) && slit.has_even_layers && !slit.is_a_corner);
    assert_eq!(structure("hypot(y - 0.2 * x - 0.4, z + 0.1 * x - 0.5) - 1e-3").along, Some(0));
    assert!(structure("if(x < 0.5 and y + 0.1 * z < 0.5, -1, 1)").is_a_corner);
    let speck = structure("hypot(x - 0.5, y - 0.5, z - 0.5) - 1e-3");
    assert!(speck.across.is_none() && speck.along.is_none() && !speck.is_a_corner);
}

#[test]
fn an_index_keeps_only_the_near_terms_of_a_union() {
    let disks = Vec::from_iter((0..400).map(|i| format!("hypot(x - {}, y - {})", i % 20, i / 20)));
    let union = parse(&format!("min({}) - 0.4", disks.join(", ")));
    let indexed = Indexed::new(union.clone(), &square([-1.0; 2], [20.0; 2]));
    for point in (0..500).map(|i| [f64::from(i) * 0.618 % 20.0, f64::from(i) * 0.04]) {
        assert_eq!(indexed.eval(&point), union.eval(&point));
    }
    let cell = square([7.2, 3.0], [7.55, 3.3]);
    let near = indexed.over(&cell).sign_within(&cell);
    assert_eq!(near.eval(&[0.0, 3.0]), 6.6);
    assert!(union.within(&square([7.4, 3.4], [7.6, 3.6])).eval(&[0.0, 0.0]) > 6.0);
}

#[test]
fn what_leaves_the_sign_alone_does_not_disguise_a_bore() {
    let cube = region_of([[0.0; 3], [1.0; 3]]);
    let bore = "(hypot(y - 0.2 * x - 0.4, z + 0.1 * x - 0.5) - 1e-3)";
    for form in ["tanh(3 * B) * (2 + sin(x))", "if(atan(B) / (x - 2) > 0, -1, 1)"] {
        let simpler = parse(&form.replace('B', bore)).sign_within(&cube);
        assert_eq!(simpler.structure_of_its_sign(&cube).unwrap().along, Some(0), "{form}");
    }
}
