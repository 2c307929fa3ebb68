//! The paths of input files, among which `-` is standard input.

use std::path::Path;

/// Whether `path` is `-`. A command should refuse it for more than one of its files.
pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(super) fn display_name(path: &Path) -> String {
    if is_standard_input(path) { "standard input".into() } else { path.display().to_string() }
}

pub(super) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}
