use gtransnet_output::*;

fn through_csv(table: &Table) -> Table {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("table.csv");
    write_atomic(&path, table.to_csv()).unwrap();
    Table::read_csv(path).unwrap()
}

#[test]
fn numbers_read_back_bit_for_bit() {
    let scattered = (0..5000u64).map(|i| f64::from_bits(i.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
    let values =
        Vec::from_iter(scattered.filter(|value| !value.is_nan()).chain([-0.0, 5e-324, f64::INFINITY]));
    let mut table = Table::new(["x"]);
    values.iter().for_each(|&value| table.push_row([value]).unwrap());
    let bits = |values: Vec<f64>| Vec::from_iter(values.into_iter().map(f64::to_bits));
    assert_eq!(bits(through_csv(&table).numbers("x").unwrap()), bits(values));
    assert_eq!([1e-15, 0.25, 40.0, -3e20].map(format_number), ["1e-15", "0.25", "40", "-3e20"]);
}

#[test]
fn text_stays_text_in_csv() {
    let texts = ["=1+1", " @a", "-5", "'=b", "a,\"b\"\nc", "", "x;=1", "it's"];
    let mut table = Table::new(["+name"]);
    texts.iter().for_each(|&text| table.push_row([text]).unwrap());
    assert!(table.to_csv().starts_with("'+name\n'=1+1\n' @a\n'-5\n''=b\n"));
    assert_eq!(through_csv(&table).texts("+name").unwrap(), texts);
}

#[test]
fn mistakes_are_named() {
    let mut table = Table::new(["a", "b"]);
    assert_eq!(table.push_row([1.0]).unwrap_err().to_string(), "expected 2 cells in a row, found 1");
    table.push_row(["x", "y"]).unwrap();
    assert!(matches!(table.numbers("b"), Err(Error::NotANumber { row: 1, .. })));
    assert!(table.numbers("c").unwrap_err().to_string().contains(r#"["a", "b"]"#));
}

#[test]
fn markdown_and_latex_round_and_escape() {
    let mut table = Table::new(["a_b|%", "ε", "order"]);
    table.push_row(["<i>&".into(), Cell::Scientific(1.234e-5, 2), Cell::Fixed(-1.996, 2)]).unwrap();
    assert_eq!(
        table.to_markdown(),
        "| a\\_b\\|% | ε | order |\n| --- | --: | --: |\n| \\<i\\>\\& | 1.23 × 10⁻⁵ | −2.00 |\n"
    );
    let expected = r"\begin{tabular}{lrr}
\toprule
a\_b$|$\% & $\varepsilon$ & order \\
\midrule
$<$i$>$\& & $1.23 \times 10^{-5}$ & $-2.00$ \\
\bottomrule
\end{tabular}
";
    assert_eq!(table.to_latex(), expected);
    assert!(table.to_csv().ends_with("1.234e-5,-1.996\n"));
}
