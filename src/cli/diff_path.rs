//! What a diff calls its file, and whether `patch` and `git apply` can use it.

use std::path::{Component, Path};

use crate::base::{Encoding, Error, Source};
use crate::parse::bristol;

/// The name for the diff's header, and why the diff will not apply, if it will not.
pub fn header(path: Option<&Path>, source: &Source) -> (String, Option<Error>) {
    let Some(path) = path.filter(|&path| path != Path::new("-")) else {
        return (source.name.clone(), None);
    };
    let (name, is_inside) = relative(path);
    let instead = "`-o` writes the result itself";
    let (cause, hint) = match source.encoding {
        _ if bristol::detect(&source.text) => {
            ("it compares with the circuit's import".into(), instead)
        }
        Encoding::Bytecode => ("it compares with the bytecode's text".into(), instead),
        Encoding::Utf16 { .. } => (
            "`patch` and `git apply` cannot read UTF-16".into(),
            "save the file as UTF-8, or use `-o`",
        ),
        _ if is_inside => return (name, None),
        _ => (
            format!("{name} is outside this folder"),
            "run relin-opt in a folder that holds the file, or apply the diff with `patch -p1 -d /`",
        ),
    };
    (name, Some(Error::new(format!("this diff will not apply here: {cause}")).with_hint(hint)))
}

/// The way from the working folder, with no link or `..` in it; else the absolute path.
fn relative(path: &Path) -> (String, bool) {
    let here = std::env::current_dir().and_then(std::fs::canonicalize);
    let Ok((here, real)) = here.and_then(|here| Ok((here, path.canonicalize()?))) else {
        let is_plain =
            path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
        return (path.display().to_string(), is_plain);
    };
    match real.strip_prefix(here) {
        Ok(inside) => (inside.display().to_string(), true),
        Err(_) => (real.display().to_string(), false),
    }
}
