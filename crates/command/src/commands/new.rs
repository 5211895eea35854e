//! `gtransnet new`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use gtransnet_expression::nearest;
use gtransnet_output::write_atomic;

use crate::examples::{EXAMPLES, Example};
use gtransnet_case::console::{excerpt, quoted, say, warn};
use gtransnet_case::failure::{refuse, suggest};

#[derive(clap::Args)]
pub struct Arguments {
    /// An example, or a name of your own; the file is NAME.toml. Without it, the examples are listed
    name: Option<PathBuf>,
    /// The example to start from [default: NAME if it is one, else disk]
    #[arg(long, requires = "name")]
    example: Option<String>,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let Some(name) = &arguments.name else {
        say("Write one of these with `gtransnet new NAME`:");
        EXAMPLES.iter().for_each(|example| say(format_args!("  {:20} {}", example.name, example.summary())));
        return Ok(());
    };
    let is_complete = name.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let path = if is_complete { name.clone() } else { name.with_added_extension("toml") };
    let (Some(stem), Some(folder)) = (path.file_stem(), path.parent()) else {
        refuse!("`{}` is not a file name; give one, as in `gtransnet new disk`", name.display());
    };
    let example = choose(arguments.example.as_deref(), &stem.to_string_lossy())?;
    if !folder.join(".").is_dir() {
        refuse!("there is no folder {}; make it first", folder.display());
    }
    let is_present = |path: &Path, contents: &[u8]| std::fs::read(path).is_ok_and(|bytes| bytes == contents);
    let companions = example.companions.iter().map(|&(name, make)| (folder.join(name), make()));
    let missing = companions.filter(|(path, contents)| !is_present(path, contents));
    let files: Vec<_> = missing.chain([(path.clone(), example.text.into())]).collect();
    if let Some((taken, _)) = files.iter().rfind(|(path, _)| path.symlink_metadata().is_ok()) {
        refuse!("{} already exists; move it, or give another name or folder", taken.display());
    }
    for (path, contents) in files {
        write_atomic(&path, &contents)?;
        say(format_args!("Wrote {}", path.display()));
    }
    say(format_args!("{}\nNext: gtransnet run {}", example.summary(), quoted(&path)));
    Ok(())
}

fn choose(asked: Option<&str>, stem: &str) -> Result<&'static Example> {
    let names = EXAMPLES.map(|example| example.name);
    let wanted = asked.unwrap_or(stem).replace('_', "-");
    if let Some(example) = EXAMPLES.iter().find(|example| example.name.eq_ignore_ascii_case(&wanted)) {
        return Ok(example);
    }
    if let Some(asked) = asked {
        refuse!("--example {}: no such example; {}", excerpt(asked), suggest(asked, &names));
    }
    // `plate2` or `amoba` most likely wants that example.
    let name = nearest(&wanted, names).unwrap_or(names[0]);
    warn(format_args!(
        "no example is called `{stem}`, so this is `{name}`; --example takes {}",
        names.join(", ")
    ));
    choose(Some(name), stem)
}
