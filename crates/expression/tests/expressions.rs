//! Values against Rust's own arithmetic, and derivatives against closed forms and differences.

use std::f64::consts::PI;

use gtransnet_expression::{Expression, MAX_DEPTH, MAX_LENGTH, ParseError, ParseErrorKind, is_name, nearest};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn parse(text: &str) -> Result<Expression, ParseError> {
    Expression::parse(text, &["x", "y"], &[("rho".into(), 5.0)])
}

fn value(text: &str, x: f64) -> f64 {
    parse(text).unwrap().eval(&[x, 0.5])
}

#[test]
fn reads_as_on_paper() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("-3^2", -9.0),
        ("2^3^2", 512.0),
        ("2**3**2", 512.0),
        ("1/2", 0.5),
        ("2^-1", 0.5),
        ("x^-2", 1.0 / 9.0),
        ("(-x)^3", -27.0),
        ("x^0", 1.0),
        ("8 / 4 / 2", 1.0),
        ("x - 2 - 1", 0.0),
        ("x - -y", 3.5),
        ("log(e) + ln(1)", 1.0),
        (".5 + 5. + 1e1 + 2.5E-1", 15.75),
        ("rho * pi", 5.0 * PI),
        ("−x² × π", -9.0 * PI),
        ("sign(x - 3) + sign(-x)", -1.0),
        ("min(x, 2, y) + max(x, 7)", 7.5),
        ("atan2(x, 0)", PI / 2.0),
        ("mod(-x, 2)", 1.0),
        ("hypot(x, 4, 12)", 13.0),
        ("hypot(1e200 * x, 4e200) / 1e200", 5.0),
        ("hypot(1e-200 * x, 4e-200) * 1e200", 5.0),
        ("1 < x < 2", 0.0),
        ("4 > x >= 3", 1.0),
        ("x == 3 and y != 0.5 or x <= 2", 0.0),
        ("x > 2 || x < 0 && y > 1", 1.0),
        ("if(x < 0, sqrt(-x), x + 1)", 4.0),
    ] {
        assert_eq!(value(text, 3.0), expected, "{text}");
    }
}

#[test]
fn nan_is_never_hidden() {
    for text in ["min(ln(x), 1)", "max(1, ln(x))", "sign(ln(x))", "ln(x) < 0", "if(ln(x), 1, 2)", "0 * ln(x)"]
    {
        assert!(value(text, -1.0).is_nan(), "{text}");
    }
}

#[test]
fn errors_point_at_the_fault_and_name_a_remedy() {
    for (text, position, words) in [
        ("1 + tahn(x)", 4, "did you mean `tanh`?"),
        ("ρ + 1", 0, "x, y, rho, pi, e"),
        ("π * rh0", 4, "did you mean `rho`?"),
        ("X", 0, "did you mean `x`?"),
        ("2x", 1, "with `*`"),
        ("x(1 + y)", 1, "with `*`"),
        ("sin x", 0, "brackets"),
        ("2 * (x + 1", 4, "never closed"),
        ("x + 1)", 5, "closes nothing"),
        ("x +", 3, "expected a number"),
        ("", 0, "expected a number"),
        ("0,5 * x", 1, "with a point"),
        ("1.2.3", 0, "not a finite number"),
        ("1e999", 0, "not a finite number"),
        ("atan2(x)", 0, "takes 2 arguments, not 1"),
        ("|x|", 0, "abs"),
        ("0.1 * rand()", 6, "`initial.noise`"),
        ("Random(-1, 1)", 0, "`initial.noise`"),
        ("x + randn", 4, "`initial.noise`"),
        ("2 * np.random.rand()", 4, "`initial.noise`"),
    ] {
        let error = parse(text).unwrap_err();
        assert_eq!(error.position, position, "{text}");
        assert!(error.to_string().contains(words), "{text}: {error}");
    }
}

#[test]
fn limits_hold_and_long_sums_are_not_deep() {
    let nested = |depth| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(value(&nested(MAX_DEPTH), 2.0), 2.0);
    for text in [nested(MAX_DEPTH + 1), "-".repeat(9000) + "x", "x^".repeat(9000) + "x"] {
        assert_eq!(parse(&text).unwrap_err().kind, ParseErrorKind::TooDeep);
    }
    assert_eq!(parse(&"1".repeat(MAX_LENGTH + 1)).unwrap_err().kind, ParseErrorKind::TooLong);
    for terms in [5, 40, 400, 9000] {
        let n = terms as f64;
        assert_eq!(value(&vec!["x"; terms].join("+"), 2.0), 2.0 * n);
        let curvature = parse(&vec!["x"; terms].join("*")).unwrap().derivative(0).derivative(0);
        assert_eq!(curvature.eval(&[1.0]), n * (n - 1.0));
    }
}

#[test]
fn every_rule_matches_central_differences() {
    let unary = "sin cos tan asin acos atan sinh cosh tanh asinh atanh exp ln log2 log10 sqrt cbrt abs sign \
                 floor ceil round";
    let binary = "atan2 pow hypot mod min max";
    let texts = (unary.split(' ').map(|name| format!("{name}(x * x + y / 3)")))
        .chain(binary.split(' ').map(|name| format!("{name}(3 * x + y, x^2 + 0.25)")))
        .chain(
            ["acosh(2 + x)", "x^2.5 / (1 + x)", "2^x", "x^-3", "if(x < 0.5, x^2, -x^3)"].map(String::from),
        );
    for text in texts {
        let function = parse(&text).unwrap();
        for (f, x) in [(function.derivative(0), 0.3), (function.clone(), 0.3), (function, 0.7)] {
            let difference = (f.eval(&[x + 1e-6, 0.5]) - f.eval(&[x - 1e-6, 0.5])) / 2e-6;
            let slope = f.derivative(0).eval(&[x, 0.5]);
            assert!(
                (slope - difference).abs() < 1e-7 * (1.0 + slope.abs()),
                "{text}: {slope} ≠ {difference}"
            );
        }
    }
    assert_eq!(parse("x * y^2").unwrap().derivative(1).eval(&[3.0, 5.0]), 30.0);
}

#[test]
fn a_well_far_from_zero_keeps_its_digits() {
    let slope = parse("(x - 1e6)^2 * (x - 1000001)^2").unwrap().derivative(0);
    let s = 2f64.powi(-20);
    let exact = 2.0 * s * (s - 1.0) * (2.0 * s - 1.0);
    assert!((slope.eval(&[1e6 + s]) / exact - 1.0).abs() < 1e-15);
}

#[test]
fn a_clipped_root_is_flat_where_it_is_clipped() {
    for text in ["sqrt(max(0, 1 - x^2))", "max(0, 1 - x^2)^1.5", "max(0, 1 - x^2)^0.25"] {
        let slope = parse(text).unwrap().derivative(0);
        assert_eq!([slope.eval(&[2.0]), slope.derivative(0).eval(&[2.0])], [0.0, 0.0], "{text}");
    }
}

#[test]
fn constants_and_names_are_recognised() {
    assert_eq!(parse("2 * rho + cos(0)").unwrap().as_constant(), Some(11.0));
    assert_eq!(parse("2 * x").unwrap().as_constant(), None);
    assert!(["a", "_c0", "κ"].into_iter().all(is_name));
    assert!(!["", "2a", "a b", " a", "and", "a-b"].into_iter().any(is_name));
    assert_eq!(nearest("eps", ["mobility", "epsilon"]), Some("epsilon"));
    assert_eq!(nearest("colour", ["mobility", "epsilon"]), None);
}

/// Fully bracketed text, with its value at x = 0.7, y = −1.3 by plain arithmetic.
fn formula() -> impl Strategy<Value = (String, f64)> {
    let leaf = prop_oneof![
        Just(("x".to_string(), 0.7)),
        Just(("y".to_string(), -1.3)),
        (0..40u8).prop_map(|n| (format!("{}", f64::from(n) / 10.0), f64::from(n) / 10.0)),
    ];
    leaf.prop_recursive(6, 60, 2, |inner| {
        (0..8, inner.clone(), inner).prop_map(|(operation, (s, a), (t, b))| match operation {
            0 => (format!("({s} + {t})"), a + b),
            1 => (format!("({s} - {t})"), a - b),
            2 | 3 => (format!("({s} * {t})"), a * b),
            4 => (format!("({s} / (1 + abs({t})))"), a / (1.0 + b.abs())),
            5 => (format!("(-{s})"), -a),
            6 => (format!("if({s} < 1, {t}, 2)"), if a < 1.0 { b } else { 2.0 }),
            _ => (format!("sin({s})"), a.sin()),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn compiling_changes_no_rounding((text, expected) in formula()) {
        prop_assert_eq!(parse(&text).unwrap().eval(&[0.7, -1.3]), expected);
    }

    #[test]
    fn no_text_panics(text in r"\PC{0,12}|(x|y|0|1|2|\.|e|1e308|[-+*/^(),<=²]|\*\*| and |ln\(|if\(|max\(){0,14}") {
        match parse(&text) {
            Ok(expression) => _ = expression.derivative(0).derivative(1).eval(&[0.5, -2.0]),
            Err(error) => prop_assert!(error.position <= text.chars().count() && !error.to_string().is_empty()),
        }
    }
}
