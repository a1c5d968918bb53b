//! Runs this same program, so that one bad asset cannot take a viewer or a test run down with it.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, bail};

/// Runs a subcommand in `folder` and returns its warnings. A failure's message is the subcommand's own.
pub fn baker(folder: &Path, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<String> {
    let output = Command::new(std::env::current_exe()?).current_dir(folder).args(arguments).output()?;
    let messages = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() {
        let error = messages.lines().find_map(|line| line.strip_prefix("error: "));
        bail!(
            "{}",
            error.map_or_else(|| format!("baker ended with {}: {}", output.status, messages.trim()), str::to_owned)
        );
    }
    Ok(messages.into_owned())
}

/// Bakes a glTF model, or else a heightmap.
pub fn bake(folder: &Path, source: &Path, pack: &Path, options: &[String]) -> Result<String> {
    let command = if is_model(source) { "import" } else { "terrain" };
    let files = ["-o".as_ref(), pack.as_os_str(), "--".as_ref(), source.as_os_str()];
    baker(folder, [command.as_ref()].into_iter().chain(options.iter().map(OsStr::new)).chain(files))
}

pub fn is_model(path: &Path) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case("gltf") || found.eq_ignore_ascii_case("glb"))
}
