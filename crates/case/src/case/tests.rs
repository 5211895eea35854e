use std::path::Path;

use proptest::prelude::*;

use super::document::Document;
use super::keys::KEYS;
use super::{Case, problem};
use crate::failure::exit_status;
use crate::limits;
use crate::testing::seeded;

const LINE: &str = "domain = { shape = 'box', min = 0, max = 1 }\ninitial.u = 0\ntime.end = 1\n";

/// The filled-in text of a case that is read but not planned.
fn canonical(text: &str) -> anyhow::Result<String> {
    let mut case = Case::parse(text, Path::new("a.toml"))?;
    let stated = problem::of_one_field(&mut case.document, &case.domain, case.end)?;
    problem::with_settings(&mut case.document, stated)?;
    Ok(case.to_toml())
}

#[test]
fn spellings_of_one_case_agree() {
    let plain = format!("{LINE}[constants]\nb = 0.5\na = 1.0\n[model]\nepsilon = 0.25\nmobility = 2.0\n");
    let other = "[TIME]\nEnd = '2 * b'\n[constants]\nb = '1/2'\na = '2*b'\n[initial]\nu = '0'\n\
                 [Model]\nmobility = 2\nepsilon = 'b^2'\n[domain]\nmax = [1]\nmin = [0.0]\nshape = ' Box'\n";
    assert_eq!(canonical(&plain).unwrap(), canonical(other).unwrap());
}

#[test]
fn text_survives_being_written() {
    let title = "a \"b\" \\ 'c'\n[model]\nε = 1 # <d>";
    let mut document = Document::parse("constants.'κ' = 1e-18", Path::new("a.toml")).unwrap();
    document.set("title", title);
    let again = Document::parse(&document.to_toml(), Path::new("b.toml")).unwrap();
    assert_eq!(again.get("title").unwrap().as_str(), Some(title));
    assert_eq!(again.get("constants.κ").unwrap().as_float(), Some(1e-18));
}

#[test]
fn the_manual_has_every_key_and_limit() {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    // The packaged crate, which this file marks, has no manual.
    if package.join("Cargo.toml.orig").exists() {
        return;
    }
    let manual = std::fs::read_to_string(package.join("../../docs/case-file.md")).unwrap();
    for name in KEYS
        .iter()
        .filter_map(|key| key.rsplit('.').next())
        .filter(|name| !name.is_empty())
        .chain(super::keys::WALL_KEYS)
    {
        assert!(manual.contains(&format!("`{name}`")), "{name}");
    }
    let stated = manual.replace(',', "");
    for limit in
        [limits::VERTICES, limits::SNAPSHOTS, limits::STEPS as usize, gtransnet_expression::MAX_LENGTH]
    {
        assert!(stated.contains(&format!("| {limit} ")), "{limit}");
    }
}

fn value() -> impl Strategy<Value = String> {
    let words = [
        "0",
        "1",
        "-1",
        "2",
        "0.5",
        "1e308",
        "1e-320",
        "nan",
        "-inf",
        "9223372036854775807",
        "true",
        "''",
        "'x'",
        "'u^2'",
        "'1/0'",
        "'ln(t)'",
        "'ball'",
        "'polygon'",
        "'curve'",
        "'implicit'",
        "2020-01-01",
        "{}",
        "{ a = 1 }",
    ];
    prop::sample::select(words.to_vec()).prop_map(String::from).prop_recursive(3, 12, 4, |inner| {
        prop::collection::vec(inner, 0..4).prop_map(|items| format!("[{}]", items.join(", ")))
    })
}

/// A case is either refused as bad input, by name, or its filled-in text reads back as itself.
fn check(text: &str) -> Result<(), TestCaseError> {
    match canonical(text) {
        Ok(filled) => prop_assert_eq!(canonical(&filled).map_err(|error| error.to_string()), Ok(filled)),
        Err(error) => {
            prop_assert!(exit_status(&error) == 2 && error.to_string().starts_with("a.toml"), "{error}")
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn any_value_for_any_key_is_read_or_refused(
        changes in prop::collection::vec((prop::sample::select(KEYS.to_vec()), value()), 1..3),
    ) {
        let mut document = Document::parse(&format!("{LINE}model.epsilon = 0.1"), Path::new("a.toml")).unwrap();
        for (key, value) in changes {
            let key = if key.ends_with('.') { format!("{key}a") } else { key.into() };
            document.set(&key, value.parse::<toml::Value>().unwrap());
        }
        check(&document.to_toml())?;
    }

    #[test]
    fn any_slip_of_the_keyboard_is_read_or_refused(
        place in any::<prop::sample::Index>(),
        removed in 0..4usize,
        typed in r#"[\[\]"'=.,#{}\n\\0-9a-zé]{0,3}"#,
    ) {
        let sound = format!("{LINE}[model]\nepsilon = 0.1\n[output]\nprobes = [[0.5]]\n");
        let mut text: Vec<char> = sound.chars().collect();
        let start = place.index(text.len() - removed);
        text.splice(start..start + removed, typed.chars());
        check(&String::from_iter(text))?;
    }
}
