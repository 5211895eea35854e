use proptest::prelude::*;

use super::{table, text};
use crate::testing::seeded;

fn outline(text: &str) -> Result<Vec<f64>, table::Fault> {
    Ok(table::parse(text, &["x", "y"])?.values.into_iter().collect())
}

#[test]
fn every_dialect_gives_the_same_numbers() {
    for text in [
        "0,0\n1.5,-2\n0.25,3",
        "x,y\n0,0\n1.5,-2\n0.25,3\n",
        "Y,X\n0,0\n-2,1.5\n3,0.25\n",
        "east,north\n0,0\n1.5,-2\n0.25,3\n",
        "Plate 7, revision B\n\nx (mm),y (mm)\n\n0,0\n,\n1.5,-2\n0.25,3\n\n",
        "Outline in x and y\n0,0\n1.5,-2\n0.25,3\n",
        "x,y\nmm,mm\n0,0\n1.5,-2\nx,y\n0.25,3\n",
        "  0   0\n 1.5 \t-2\n2.5e-1   +3\n",
        "# x y\n0 0\n# a corner\n1.5 -2\n0.25 3\n",
        "#X,Y\n0,0\n#1E3,7\n#CORNER\n1.5,-2\n0.25,3\n",
        "x (mm) y (mm)\n0 0\n1.5 -2\n0.25 3\n",
        "0 , 0\n1.5, −2\n0.25, 3,\n",
        "name\tx\ty\npoint 1\t0\t0\n\t1.5\t-2\npoint 3\t0.25\t3\n",
        "sep=;\nx;y\n0;0\n1,5;-2\n0,25;3\n",
        "0,0 0,0\n1,5 -2,0\n0,25 3,0\n",
        "\"x\",\"y\"\n\"0\",\"0\"\n\"1,5\",\"-2\"\n\"0,25\",\"3\"\n",
        ",x,y,z,note\n0,0,0,7,\"a, b\"\n1,1.5,-2,7,\"two\nlines\"\n2,0.25,3,7\n",
        "A,0,0,9.5\nB,1.5,-2,9.5\nC,0.25,3,9.5\n",
    ] {
        assert_eq!(outline(text), Ok(vec![0.0, 0.0, 1.5, -2.0, 0.25, 3.0]), "{text}");
    }
}

#[test]
fn slips_and_ambiguities_name_their_line() {
    for (text, line, words) in [
        ("0,O\n1,0\n1,1\n", 1, "`O`"),
        ("O,0\n1,0\n1,1\n", 1, "`O`"),
        ("x,y\n0\n1,0\n1,1\n", 2, "y in column 2 is missing"),
        ("x,y\n0,0\n\n\n1,NaN\n", 5, "not finite"),
        ("x,y\n#N/A,0\n1,0\n1,1\n", 2, "`#N/A`"),
        ("0;0\n#NV;0\n1;1\n", 2, "`#NV`"),
        ("0,0\n#REF!,#REF!\n1,1\n", 2, "`#REF!`"),
        ("x,y\n0,0\n1,2 mm\n", 3, "no unit"),
        ("0,5,1,25\n1,5,2,75\n", 1, "columns or decimals"),
        ("0,0\n1,5,2\n", 2, "columns or decimals"),
        ("x,y\n0,5,1,25\n", 2, "columns or decimals"),
        ("1,0.5,0\n2,1.5,0\n3,1.5,1\n", 1, "row number"),
        ("0,5;1\n1.234;2\n", 1, "on line 2 has a point"),
        ("0\t0\n1,234\t5\n", 2, "thousands"),
        ("x,x,y\n0,1,2\n", 1, "2 columns could be x"),
        ("x,y,z\n0,0,0\n1,0,1\n", 3, "mixed dimensions"),
        ("0,0,\"open\n1,0\n1,1\n", 1, "quote"),
        ("x\n1\n2\n", 2, "each of x, y"),
        ("", 1, "no row"),
    ] {
        let (found, reason) = outline(text).unwrap_err();
        assert!(found == line && reason.contains(words), "{text}: {found}: {reason}");
    }
}

#[test]
fn one_column_with_commas_needs_a_header() {
    assert_eq!(table::parse("x\n0,5\n1,25\n", &["x"]).unwrap().values.column(0).to_vec(), [0.5, 1.25]);
    assert!(table::parse("0,5\n1,25\n", &["x"]).unwrap_err().1.contains("one number or two"));
}

#[test]
fn the_only_other_column_is_the_field() {
    let read = |text| table::parse(text, &["x", "u"]).map(|table| table.values[[0, 1]]);
    assert_eq!(read("c,x\n0.3,1\n"), Ok(0.3));
    assert_eq!(read("x,mu,u\n1,2,0.3\n"), Ok(0.3));
    assert!(read("x,a,b\n1,2,0.3\n").unwrap_err().1.contains("could be u"));
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn encodings_and_line_ends_change_nothing(
        lines in prop::collection::vec(r"[a-z#]\PC{0,8}", 1..4),
        end in "\n|\r\n|\r",
        mark in "\u{FEFF}?",
        encoding in 0..5,
    ) {
        let saved = mark + &lines.join(&end);
        let bytes: Vec<u8> = match encoding {
            0 => saved.into_bytes(),
            1 => saved.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            2 => saved.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            3 => saved.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            _ => saved.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        };
        prop_assert_eq!(text::decode(&bytes), Ok(lines.join("\n").replace('\u{A0}', " ")));
    }

    #[test]
    fn written_numbers_are_read_back(
        points in prop::collection::vec([-1e4..1e4f64, -1e-4..1e-4f64], 1..9),
        dialect in prop::sample::select(vec![(",", "."), (", ", "."), (";", ","), ("\t", ","), ("  ", ".")]),
        title in any::<bool>(),
        header in any::<bool>(),
    ) {
        let (delimiter, mark) = dialect;
        let mut text = String::from(if title { "An outline\n\n" } else { "" });
        if header {
            text += &format!("x{delimiter}y\n");
        }
        for point in &points {
            text += &(point.map(|value| format!("{value:?}").replace('.', mark)).join(delimiter) + "\n");
        }
        prop_assert_eq!(outline(&text), Ok(points.concat()));
    }

    #[test]
    fn any_bytes_give_finite_numbers_or_a_reason(
        bytes in prop_oneof![
            prop::collection::vec(any::<u8>(), 0..40),
            "([xyzu01.,;\t \"#(e-]|\n|nan|é){0,40}".prop_map(String::into_bytes),
        ],
        columns in 1..4usize,
    ) {
        if let Ok(text) = text::decode(&bytes) {
            match table::parse(&text, &["x", "y", "u"][..columns]) {
                Ok(table) => prop_assert!(!table.lines.is_empty() && table.values.iter().all(|v| v.is_finite())),
                Err((line, _)) => prop_assert!((1..=text.lines().count().max(1)).contains(&line)),
            }
        }
    }
}
