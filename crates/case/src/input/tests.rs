use encoding_rs::UTF_8;
use proptest::prelude::*;

use super::table::{self, Contents, Remark, Table};
use super::text;
use crate::testing::seeded;

fn parse(text: &str, names: &[&str]) -> Result<Table, Remark> {
    table::parse(text, names, Contents::Points)
}

fn decode(bytes: &[u8]) -> anyhow::Result<String> {
    text::decode(bytes, UTF_8, "a.csv".as_ref())
}

fn outline(text: &str) -> Result<Vec<f64>, Remark> {
    Ok(parse(text, &["x", "y"])?.values.into_iter().collect())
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
        "Position Y,Position X\n0,0\n-2,1.5\n3,0.25\n",
        "Position Y  Position X\n0 0\n-2 1.5\n3 0.25\n",
        "pos_y;PosX\n0;0\n-2;1,5\n3;0,25\n",
        "ycoord,XCOORD\n0,0\n-2,1.5\n3,0.25\n",
        "Centroid.Y (mm),Centroid.X (mm)\n0,0\n-2,1.5\n3,0.25\n",
        "Point,Northing,Easting\n1,0,0\n2,-2,1.5\n3,3,0.25\n",
        "Count,Name,Scale X,Position X,Position Y,Position Z\n1,P,1,0,0,0\n1,P,1,1.5,-2,0\n1,P,1,0.25,3,0\n",
        "\"c\",\"Points:0\",\"Points:1\",\"Points:2\"\n9,0,0,0\n9,1.5,-2,0\n9,0.25,3,0\n",
        "x (mm),y_mm,px,py,pz\n0,0,5,6,1\n1.5,-2,5,6,2\n0.25,3,5,6,3\n",
        "```csv\nx,y\n0,0\n1.5,-2\n0.25,3\n```\n",
        "x,y,Normal Z\n0,0,1\n1.5,-2,2\n0.25,3,3\n",
        "# x y\n0 0 7\n1.5 -2 7\n0.25 3 7\n",
        "# x y\n1 0 0\n2 1.5 -2\n3 0.25 3\n",
        "# y, x\n0 0\n-2 1.5\n3 0.25\n",
        "Outline in x, y\ny,x\n0,0\n-2,1.5\n3,0.25\n",
        "VARIABLES = Y X\nZONE\n0 0\n-2 1.5\n3 0.25\n",
        "NACA 0012\n0 0\n1.5 -2\n0.25 3\n",
        "Plate 7 revision 2\n0 0\n1.5 -2\n0.25 3\n",
        "2024 survey of the lake\n0 0\n1.5 -2\n0.25 3\n",
        "2024-01-05\nV1,V2\n0,0\n1.5,-2\n0.25,3\n",
        "Size,512,512\n0,0\n1.5,-2\n0.25,3\n",
        "Size,512,512\nOrigin,0,0\nScale,1,1\nStep,2,2\ny,x\n0,0\n-2,1.5\n3,0.25\n",
        "0 0 # corner 1\n1.5D+00 -2\n0.25 3 last of 3\n",
        "0 mm 0 mm\n1.5 mm -2 mm\n0.25 mm 3 mm\n",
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
        ("x,y\n100um,200um\n500,600\n700,800\n", 2, "`100um`"),
        ("x,y\n100um,200um\n", 2, "no unit"),
        ("100um,200um\n500,600\n700,800\n", 1, "`100um`"),
        ("100 um 200 um\n500 600\n700 800\n", 1, "`um`"),
        ("x;y\n$1;$2\n5;6\n", 2, "`$1`"),
        ("x,y\nN/A,N/A\n5,6\n", 2, "`N/A`"),
        ("about 5,7\n5,6\n", 1, "`about 5`"),
        ("name,x,y\nA,1,2\nB,3,4\nTotal,4,6\n", 4, "summary"),
        ("n/a,0\n5,6\n", 1, "`n/a`"),
        ("x,y,a,b\n1um,2um,3,4\n", 2, "`1um`"),
        ("1um,2.5,7\n2um,3.5,7\n", 1, "`1um`"),
        ("1 mm 2 mm\n3 cm 4 cm\n", 2, "mixed units"),
        ("x;y\n500;300\n1.500;800\n1.800;1.100\n", 3, "thousands"),
        ("0;0\n1.500;2.250\n", 2, "thousands"),
        ("500\t300\n1.500\t800\n", 2, "thousands"),
        ("500;300\n1,500;800\n", 2, "thousands"),
        ("1.000,5;2\n1.5;3\n", 1, "has a point"),
        ("1.00.0;2\n1;3\n", 1, "`1.00.0`"),
        ("x,y\n500.5,3.5\n1,200.5,3.5\n", 3, "thousands"),
        ("1,200.5,2,000.5\n1,300.5,2,100.5\n", 1, "thousands"),
        ("1 200,5 2 000,5\n1 300,5 2 100,5\n", 1, "thousands"),
        ("500.5 3.5\n1 200.5 3.5\n", 2, "3 numbers, but line 1 has 2"),
        ("\"x\" \"y\"\n\"1\" 0.5 0\n\"2\" 1.5 0\n\"3\" 1.5 1\n", 1, "row number"),
        ("0,0\n1,0\nx,y\n1,1\n", 3, "`x`"),
        ("0,0\nNaN,NaN\n", 2, "not finite"),
    ] {
        let (found, reason) = outline(text).unwrap_err();
        assert!(found == line && reason.contains(words), "{text}: {found}: {reason}");
    }
}

#[test]
fn thousands_separators_are_read_where_the_file_settles_them() {
    for text in [
        "x;y\n1.000,10;-2.500\n3,5;1.234.567\n",
        "\"1,000.10\",\"-2,500\"\n3.5,\"1,234,567\"\n",
        "1,000.10 -2,500\n3.5 1,234,567\n",
        "1 000,10;-2 500\n3,5;1\u{202F}234\u{202F}567\n",
        "1'000.10\t-2'500\n3.5\t1’234’567\n",
    ] {
        assert_eq!(outline(text), Ok(vec![1000.1, -2500.0, 3.5, 1_234_567.0]), "{text}");
    }
    assert_eq!(outline("100,5 200,5\n300,5 400,5\n"), Ok(vec![100.5, 200.5, 300.5, 400.5]));
    assert_eq!(parse("x,u\n1,234.5\n", &["x"]).unwrap().values[[0, 0]], 1.0);
}

#[test]
fn a_guess_comes_with_a_warning_and_a_certainty_without() {
    for (text, expected) in [
        ("abc,0\n1,0\n", Some((1, "title"))),
        ("x,y\n0.5,0,7\n", Some((2, "column 3 has no heading"))),
        ("0;0\n1;1;7\n", Some((2, "3 numbers"))),
        ("Start X,Start Y,End X,End Y\n0,0,1,1\n", Some((1, "`Start X`, `Start Y`"))),
        ("0.000;0.000\n1.500;2.250\n", None),
        ("500,300\n1.500,800\n", None),
        ("1.500 2.250\n3.000 4.125\n", None),
        ("Size,512,512\nx,y\n100,200\n", None),
        ("x,y,z,note\n0,0,0,7\n1,1,0\n", None),
    ] {
        let warnings = parse(text, &["x", "y"]).unwrap().warnings;
        match (&warnings[..], expected) {
            ([], None) => {}
            ([(found, warning)], Some((line, words))) if *found == line && warning.contains(words) => {}
            _ => panic!("{text}: {warnings:?}"),
        }
    }
}

#[test]
fn paraview_exports_give_their_field() {
    let read = |text| table::parse(text, &["x", "y", "u"], Contents::Field).map(|table| table.values);
    assert_eq!(read("u,Points:0,Points:1,Points:2\n0.1,2,3,0\n").unwrap().row(0).to_vec(), [2.0, 3.0, 0.1]);
    let resampled = read("Point ID,c,vtkValidPointMask,Points_0,Points_1\n0,0.1,1,2,3\n1,0,0,4,5\n").unwrap();
    assert!(resampled[[0, 2]] == 0.1 && resampled[[1, 2]].is_nan());
    assert!(read("u,a,b\n0.1,2,3\n").unwrap_err().1.contains("column 1 is headed u"));
    assert!(read("x,y,u\nNaN,2,3\n").unwrap_err().1.contains("not finite"));
}

#[test]
fn one_column_with_commas_needs_a_header() {
    assert_eq!(parse("x\n0,5\n1,25\n", &["x"]).unwrap().values.column(0).to_vec(), [0.5, 1.25]);
    assert!(parse("0,5\n1,25\n", &["x"]).unwrap_err().1.contains("one number or two"));
}

#[test]
fn the_only_other_column_is_the_field() {
    let read = |text| parse(text, &["x", "u"]).map(|table| table.values[[0, 1]]);
    assert_eq!(read("c,x\n0.3,1\n"), Ok(0.3));
    assert_eq!(read("x,mu,u\n1,2,0.3\n"), Ok(0.3));
    assert!(read("x,a,b\n1,2,0.3\n").unwrap_err().1.contains("could be u"));
}

#[test]
fn text_that_cannot_be_decoded_is_refused_with_the_cause() {
    for bytes in [&b"x\0,\0y\0"[..], b"\xFF\xFE\0\0x\0\0\0", b"PK\x03\x04\x14\0"] {
        assert!(decode(bytes).unwrap_err().to_string().contains("UTF-32, or UTF-16 with no byte-order mark"));
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn encodings_and_line_ends_change_nothing(
        lines in prop::collection::vec(r"[a-z#]\PC{0,8}", 1..4),
        end in "\n|\r\n|\r",
        encoding in 0..4,
    ) {
        let marked = format!("\u{FEFF}{}", lines.join(&end));
        let bytes: Vec<u8> = match encoding {
            0 => lines.join(&end).into_bytes(),
            1 => marked.into_bytes(),
            2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        };
        prop_assert_eq!(decode(&bytes).unwrap(), lines.join("\n").replace('\u{A0}', " "));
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
        if let Ok(text) = decode(&bytes) {
            match parse(&text, &["x", "y", "u"][..columns]) {
                Ok(table) => prop_assert!(!table.lines.is_empty() && table.values.iter().all(|v| v.is_finite())),
                Err((line, _)) => prop_assert!((1..=text.lines().count().max(1)).contains(&line)),
            }
        }
    }
}
