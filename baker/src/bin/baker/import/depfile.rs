//! Dependency files, in the part of Make's syntax that Ninja reads too.

use std::path::{Path, PathBuf};

/// Says that `pack` is made from `inputs`. Those under the current folder are named from it, as a build file would.
pub fn rule(pack: &Path, inputs: &[PathBuf]) -> String {
    let here = Path::new(".").canonicalize().unwrap_or_default();
    let inputs = inputs.iter().map(|input| format!(" {}", escape(input.strip_prefix(&here).unwrap_or(input))));
    format!("{}:{}\n", escape(pack), inputs.collect::<String>())
}

fn escape(path: &Path) -> String {
    let path = path.to_string_lossy();
    // Windows gives canonical paths a prefix that build systems do not know.
    let path = path.trim_start_matches(r"\\?\").replace(std::path::MAIN_SEPARATOR, "/");
    path.replace(' ', r"\ ").replace('#', r"\#").replace('$', "$$")
}
