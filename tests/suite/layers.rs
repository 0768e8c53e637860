//! Imports run one way: between the folders, and between the files of one folder.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::common::root;

/// Each may import only those before it.
const LAYERS: [&str; 15] = [
    "base", "ir", "dialect", "evaluate", "target", "contract", "passes", "parse", "print", "mlir",
    "api", "inspect", "generate", "run", "cli",
];

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// A folder and all folders in it.
fn folders(folder: PathBuf) -> Vec<PathBuf> {
    let mut all: Vec<_> = entries(&folder).filter(|path| path.is_dir()).flat_map(folders).collect();
    all.push(folder);
    all
}

fn folder_of(layer: &str) -> PathBuf {
    if layer == "passes" { root().join(layer) } else { root().join("src").join(layer) }
}

/// The first name of each path that begins with `start`, comments aside.
fn imports(file: &Path, start: &str) -> BTreeSet<String> {
    let text = fs::read_to_string(file).unwrap();
    let code: String = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let first_name =
        |path: &str| path.trim().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    let paths = code.split(start).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.map(first_name).filter(|name: &String| !name.is_empty()).collect()
}

#[test]
fn a_folder_imports_only_from_those_below_it() {
    for (height, layer) in LAYERS.iter().enumerate() {
        let files = folders(folder_of(layer))
            .into_iter()
            .flat_map(|folder| entries(&folder).collect::<Vec<_>>());
        for file in files.filter(|path| path.is_file()) {
            for import in imports(&file, "crate::") {
                assert!(
                    LAYERS[..=height].contains(&&*import),
                    "{} imports {import}",
                    file.display()
                );
            }
        }
    }
    let listed = entries(&root().join("src")).filter(|path| path.is_dir()).count() + 1;
    assert_eq!(listed, LAYERS.len());
}

#[test]
fn the_files_of_a_folder_have_no_cycle() {
    for folder in LAYERS.map(folder_of).into_iter().flat_map(folders) {
        let files = entries(&folder).filter(|path| path.is_file() && !path.ends_with("mod.rs"));
        let name = |file: &Path| file.file_stem().unwrap().to_str().unwrap().to_owned();
        let mut left: BTreeMap<_, _> =
            files.map(|file| (name(&file), imports(&file, "super::"))).collect();
        while let Some(leaf) =
            left.keys().find(|file| left[*file].iter().all(|other| !left.contains_key(other)))
        {
            left.remove(&leaf.clone());
        }
        assert!(left.is_empty(), "a cycle in {}: {:?}", folder.display(), left.keys());
    }
}
