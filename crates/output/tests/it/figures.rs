use std::f64::consts::{PI, TAU};

use gtransnet_output::*;
use ndarray::{Array2, Axis as Along, s};

use crate::sample;

/// Pixels by row and column.
fn pixels(picture: &Picture) -> Array2<[u8; 3]> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(picture.to_png().unwrap())).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let info = reader.next_frame(&mut bytes).unwrap();
    Array2::from_shape_vec((info.height as usize, info.width as usize), bytes.as_chunks().0.to_vec()).unwrap()
}

fn is_red(pixel: &[u8; 3]) -> bool {
    pixel[0].saturating_sub(pixel[2]) > 30
}

fn is_blue(pixel: &[u8; 3]) -> bool {
    pixel[2].saturating_sub(pixel[0]) > 30
}

fn single(snapshot: Snapshot) -> Picture {
    FieldFigure::new(1).range(-1.0, 1.0).panel(snapshot).draw(Quality::Screen).unwrap()
}

/// The smallest rectangle that holds every coloured pixel, leaving out the colour bar and the key.
fn coloured_part(picture: &Picture) -> Array2<[u8; 3]> {
    let mut part = pixels(picture);
    for axis in [Along(0), Along(1), Along(0)] {
        let coloured =
            Vec::from_iter(part.axis_iter(axis).map(|line| line.iter().any(|p| is_red(p) || is_blue(p))));
        let start = coloured.iter().position(|&coloured| coloured).unwrap();
        let length = coloured[start..].iter().take_while(|&&coloured| coloured).count();
        part.slice_axis_inplace(axis, (start..start + length).into());
    }
    part
}

fn share(part: &Array2<[u8; 3]>, test: fn(&[u8; 3]) -> bool) -> f64 {
    part.iter().filter(|pixel| test(pixel)).count() as f64 / part.len() as f64
}

fn centred(dimension: usize, nodes: usize) -> Grid {
    Grid::covering(&vec![-1.0; dimension], &vec![1.0; dimension], nodes).unwrap()
}

fn radius(point: &[f64]) -> f64 {
    point.iter().map(|x| x * x).sum::<f64>().sqrt()
}

#[test]
fn a_map_has_x_rightwards_y_upwards_and_equal_aspect() {
    let grid = Grid::covering(&[1e6, 0.0], &[1e6 + 3.0, 2.0], 61).unwrap();
    let field = sample(&grid, |p| if p[0] > 1e6 + 1.5 && p[1] > 1.0 { 1.0 } else { -1.0 });
    let part = coloured_part(&single(Snapshot::new(&field)));
    let (height, width) = part.dim();
    assert!((width as f64 / height as f64 - 1.5).abs() < 0.02);
    assert!(part.slice(s![3..height / 2 - 9, width / 2 + 9..width - 3]).iter().all(is_red));
    assert!((share(&part, is_red) - 0.25).abs() < 0.02);
}

#[test]
fn an_outline_clips_to_an_annulus_even_with_no_values_outside() {
    let grid = centred(2, 31);
    let inside = sample(&grid, radius).values().map(|r| (0.5..0.9).contains(r));
    let values = inside.map(|&inside| if inside { 1.0 } else { f64::NAN });
    let field = Field::new(grid, values).unwrap().with_inside(inside).unwrap();
    let circle = |r: f64| {
        Vec::from_iter((0..200).map(|i| TAU * f64::from(i) / 200.0).map(|a| [r * a.cos(), r * a.sin()]))
    };
    let part = coloured_part(&single(Snapshot::new(&field).outline(&[circle(0.9), circle(0.5)])));
    for ((row, column), pixel) in part.indexed_iter() {
        let along = |index: usize, count: usize| 1.8 * ((index as f64 + 0.5) / count as f64 - 0.5);
        match radius(&[along(row, part.nrows()), along(column, part.ncols())]) {
            0.515..0.885 => assert!(is_red(pixel)),
            ..0.485 | 0.915.. => assert_eq!(*pixel, [255; 3]),
            _ => {}
        }
    }
}

#[test]
fn a_sphere_shows_as_a_disk_in_the_colour_of_its_outside() {
    for (sign, colour) in [(1.0, is_red as fn(&[u8; 3]) -> bool), (-1.0, is_blue)] {
        let field = sample(&centred(3, 21), |p| sign * (radius(p) - 0.8));
        let part = coloured_part(&single(Snapshot::new(&field)));
        assert!(part.nrows().abs_diff(part.ncols()) <= 2);
        assert!((share(&part, colour) - PI / 4.0).abs() < 0.02);
    }
}

#[test]
fn a_wall_cuts_the_surface() {
    let grid = centred(3, 21);
    let (plane, ball) = (sample(&grid, |p| p[2] - 0.03), sample(&grid, |p| radius(p) - 0.6));
    // A disk fills π/4 of its bounding rectangle from any direction; the uncut square fills about half.
    let part = coloured_part(&single(Snapshot::new(&plane).wall(&ball)));
    assert!((share(&part, is_red) - PI / 4.0).abs() < 0.03);
    let other = sample(&centred(3, 5), radius);
    assert!(FieldFigure::new(1).panel(Snapshot::new(&plane).wall(&other)).draw(Quality::Screen).is_err());
}

/// A picture of u = z in the part of a cube in which `distance` is negative, with a cut at this height.
fn solid(distance: fn(&[f64]) -> f64, height: f64) -> Picture {
    let grid = centred(3, 33);
    let solid =
        Solid::new(|p| distance(p) < 0.0, sample(&grid, distance), Some(Cut { axis: 2, at: height }), None)
            .unwrap();
    single(Snapshot::new(&sample(&grid, |p| p[2])).solid(&solid))
}

/// How many pixels of the left and right panels pass the `test`. The colour bar is left out.
fn counts_in_panels(picture: &Picture, test: fn(&[u8; 3]) -> bool) -> [f64; 2] {
    let page = pixels(picture);
    let width = page.ncols();
    [0..width / 2, width / 2..width * 9 / 10]
        .map(|columns| page.slice(s![.., columns]).iter().filter(|pixel| test(pixel)).count() as f64)
}

#[test]
fn a_cut_has_the_area_and_the_colour_of_its_section() {
    let area = |distance, height, test| counts_in_panels(&solid(distance, height), test)[1];
    let ball = |p: &[f64]| radius(p) - 0.9;
    let shell = |p: &[f64]| (radius(p) - 0.9).max(0.7 - radius(p));
    // At height h a ball of radius r has the area π(r² − h²).
    let whole = area(ball, 0.5, is_red);
    assert!((area(ball, -0.7, is_blue) / whole - 0.32 / 0.56).abs() < 0.02);
    assert!((area(shell, 0.5, is_red) / whole - 0.32 / 0.56).abs() < 0.02);
    assert_eq!(area(ball, 0.5, is_blue), 0.0);
}

#[test]
fn a_body_is_opened_so_that_a_cavity_shows() {
    let covered = |distance| counts_in_panels(&solid(distance, 0.0), is_blue)[0];
    // The floor of the opened corner has u = 0. Only through a cavity can the eye reach the blue below it.
    let (full, hollow) = (covered(|p| radius(p) - 0.9), covered(|p| (radius(p) - 0.9).max(0.7 - radius(p))));
    assert!(full > 0.0 && hollow > 1.1 * full, "{full} and {hollow}");
}

#[test]
fn parts_of_the_wall_are_drawn_and_named_in_every_dimension() {
    for dimension in 1..=3 {
        let grid = centred(dimension, 9);
        let (field, ball) = (sample(&grid, |_| 0.0), sample(&grid, |p| radius(p) - 0.9));
        let solid = Solid::new(|p| radius(p) < 0.9, ball, None, None).ok();
        let draw = |points: Vec<[f64; 3]>| {
            let parts = [WallPart { label: "wet side".into(), points }];
            let snapshot = Snapshot::new(&field).parts(&parts);
            single(solid.iter().fold(snapshot, Snapshot::solid))
        };
        let (without, with) = (draw(vec![]), draw(vec![[0.9, 0.0, 0.0]]));
        assert!(pixels(&without) != pixels(&with), "{dimension}D");
        assert!(with.to_svg().unwrap().contains(">wet side</text>"));
    }
}

fn curve(plot: Plot) -> Picture {
    CurveFigure::new(1).panel(plot).draw(Quality::Screen).unwrap()
}

#[test]
fn text_stays_text_in_svg() {
    let plot = Plot::new(Axis::linear("<x>"), Axis::log("a & b")).title("</text><b>");
    let svg =
        curve(plot.series(Series::new([0.0, 1.0], [1e-15, 1e-12]).label("ū ε μ − 漢"))).to_svg().unwrap();
    assert!(
        ["&lt;x&gt;", "a &amp; b", "&lt;/text&gt;&lt;b&gt;", "10^{−15}", "漢"]
            .iter()
            .all(|text| svg.contains(text))
    );
    assert!(!svg.contains("<b>") && !svg.contains("<x>"));
}

#[test]
fn a_legend_never_hides_data() {
    // Rising, falling, and filling the whole panel.
    for shape in [|x| x, |x: f64| -x, |x: f64| (x / 4.0).sin()] {
        let x = Vec::from_iter((0..400).map(f64::from));
        let plot = Plot::new(Axis::linear("x"), Axis::linear("y"))
            .series(Series::new(&x, x.iter().copied().map(shape)));
        let named = plot.clone().series(Series::new([0.0; 0], [0.0; 0]).label("a long name"));
        let (bare, named) = (pixels(&curve(plot)), pixels(&curve(named)));
        assert!(bare.indexed_iter().all(|(at, pixel)| !is_blue(pixel) || is_blue(&named[at])));
        assert!(named.iter().any(is_red), "the legend is missing");
    }
}

fn assert_nothing_is_cut_off(picture: &Picture, case: &str) {
    let page = pixels(picture);
    let edges = [page.row(0), page.row(page.nrows() - 1), page.column(0), page.column(page.ncols() - 1)];
    assert!(edges.iter().flatten().all(|&pixel| pixel == [255; 3]), "{case}");
    assert!(!picture.to_svg().unwrap().contains("NaN,"), "{case}");
}

#[test]
fn awkward_values_are_drawn_within_the_page() {
    let long = "a very long name ".repeat(20);
    let cases: [&[f64]; 8] = [
        &[],
        &[f64::NAN; 2],
        &[0.0; 2],
        &[3.0],
        &[f64::MIN, f64::MAX],
        &[5e-324, 0.0, -1.0],
        &[1.0, f64::INFINITY, 1.0 + 1e-15],
        &[-99_999.0, -99_000.0],
    ];
    for values in cases {
        for axis in [
            Axis::linear(&long),
            Axis::log("y"),
            Axis::linear("y").range(1.0, 1.0),
            Axis::log("y").range(-1.0, f64::NAN),
        ] {
            let plot = Plot::new(axis.clone(), axis)
                .title(&long)
                .series(Series::new(values, values).dashed().label(&long));
            let plot = plot.series(Series::ranges(values.iter().map(|&value| [value; 3])));
            assert_nothing_is_cut_off(&curve(plot), &format!("{values:?}"));
        }
        for dimension in (1..=3).filter(|_| !values.is_empty()) {
            let field = Field::new(
                centred(dimension, 3),
                values.iter().copied().cycle().take(3usize.pow(dimension as u32)),
            )
            .unwrap();
            let line =
                Vec::from_iter(values.iter().map(|&value| [value, -value]).chain([[0.0, 0.5], [0.5, 0.0]]));
            let snapshot = Snapshot::new(&field)
                .title(&long)
                .overlay(line.clone())
                .marks(line.clone())
                .outline(&[line, vec![]]);
            let picture = FieldFigure::new(0).label(&long).panel(snapshot).draw(Quality::Animation).unwrap();
            assert_nothing_is_cut_off(&picture, &format!("{values:?} in {dimension}D"));
        }
    }
    assert!(matches!(CurveFigure::new(2).draw(Quality::Print), Err(Error::Empty(_))));
}

#[test]
fn awkward_boxes_are_drawn_within_the_page() {
    let sides = [
        [10.0, 1.0, 1.0],
        [1.0, 10.0, 1.0],
        [1.0, 1.0, 1e3],
        [1e-7, 1e-8, 1e-8],
        [1e6, 1e-3, 1.0],
        [1e-3, 1e6, 1.0],
    ];
    for (side, origin) in sides.iter().flat_map(|side| [(side, 0.0), (side, -1e6)]) {
        for dimension in [2, 3] {
            let grid =
                Grid::covering(&vec![origin; dimension], &side.map(|side| origin + side)[..dimension], 6)
                    .unwrap();
            let field = sample(&grid, |p| p[0]);
            let picture = FieldFigure::new(1).panel(Snapshot::new(&field)).draw(Quality::Animation).unwrap();
            assert_nothing_is_cut_off(&picture, &format!("{grid:?}"));
        }
    }
}

#[test]
fn an_animation_shows_its_pictures_whichever_thread_drew_them() {
    for dimension in 1..=3 {
        let fields = [0.3, 0.8].map(|size| sample(&centred(dimension, 15), |p| radius(p) - size));
        let pictures = fields.each_ref().map(|field| single(Snapshot::new(field)));
        let gif = |frames: [Frame; 2]| {
            let mut animation = Animation::new(10.0);
            frames.into_iter().for_each(|frame| animation.push(frame));
            animation.to_gif().unwrap()
        };
        let frame = |index: usize| single(Snapshot::new(&fields[index])).to_frame().unwrap();
        let parallel = std::thread::scope(|scope| {
            [0, 1].map(|i| scope.spawn(move || frame(i))).map(|job| job.join().unwrap())
        });
        let bytes = gif(parallel);
        assert_eq!(bytes, gif([0, 1].map(frame)));

        let mut options = gif::DecodeOptions::new();
        options.set_color_output(gif::ColorOutput::RGBA);
        let mut decoder = options.read_info(bytes.as_slice()).unwrap();
        for picture in &pictures {
            let (decoded, exact) = (decoder.read_next_frame().unwrap().unwrap(), pixels(picture));
            let pairs = decoded.buffer.chunks(4).zip(&exact);
            let error: usize =
                pairs.flat_map(|(a, b)| (0..3).map(|i| usize::from(a[i].abs_diff(b[i])))).sum();
            assert_eq!(decoded.buffer.len(), 4 * exact.len());
            assert!(error < 3 * exact.len(), "the mean error of a channel is over one level in {dimension}D");
        }
    }
    assert!(Animation::new(f64::NAN).to_gif().is_err());
}
