//! No module imports from one above it, in the order that docs/architecture.md draws.

use std::fs;
use std::path::Path;

/// The modules of each row of the drawing, from the top down.
fn rows() -> Vec<Vec<&'static str>> {
    let page = include_str!("../../docs/architecture.md");
    let drawing = page.split("```text\nsrc/\n").nth(1).unwrap().split("```").next().unwrap();
    let names = |line: &'static str| -> Vec<&str> {
        let names = line.trim().split("  ").next().unwrap().split(' ');
        names.map(|name| name.trim_end_matches('/').trim_end_matches(".rs")).collect()
    };
    drawing.lines().map(names).collect()
}

/// All text of a module, less its comments.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|file| code(&file.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).collect()
}

#[test]
fn imports_point_downwards() {
    let rows = rows();
    let row = |name: &str| rows.iter().position(|row| row.contains(&name));
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        if ["lib", "bin"].contains(&module) {
            continue;
        }
        let own = row(module).unwrap_or_else(|| panic!("{module} is not in the drawing"));
        for rest in code(&path).split("crate::").skip(1) {
            let used = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
            let is_below = row(used).is_some_and(|other| other > own);
            assert!(used == module || is_below, "{module} imports crate::{used}");
        }
    }
}
