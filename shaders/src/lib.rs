//! The WGSL of the Talus renderer, a folder for each stage.
//!
//! A module is a file of plain WGSL, named by its path: `scene/cluster`. A line `// import a b` says that it needs the
//! modules `a` and `b`, and `link` joins them. Modules under `device/` depend on the device, so the caller supplies
//! them.
//!
//! This crate serves `talus-runtime` and follows its version exactly. It has no API of its own: any item or module may
//! change in any release. What an app's own shader may rely on is documented there.

mod private;

use std::borrow::Cow;

#[doc(hidden)]
pub use private::PRIVATE_PREFIX;

const MODULES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/modules.rs"));

/// The text of a module.
///
/// A build with `TALUS_LIVE_SHADERS` in its environment reads the source tree instead, so that a shader can be tuned
/// without rebuilding.
fn module(name: &str) -> Option<Cow<'static, str>> {
    if option_env!("TALUS_LIVE_SHADERS").is_some() {
        return std::fs::read_to_string(format!("{}/wgsl/{name}.wgsl", env!("CARGO_MANIFEST_DIR")))
            .ok()
            .map(Cow::Owned);
    }
    MODULES.iter().find(|(known, _)| *known == name).map(|(_, text)| Cow::Borrowed(*text))
}

/// Joins `source` and everything that it imports, once each. `supply` is asked for the modules that are not here.
///
/// # Errors
/// The name of a module that nobody has.
///
/// ```
/// let wgsl = talus_shaders::link("// import common/math\nconst TAU = 2.0 * PI;", |_| None).unwrap();
/// assert!(wgsl.contains("const PI"));
/// ```
#[doc(hidden)]
pub fn link(source: &str, supply: impl Fn(&str) -> Option<String>) -> Result<String, String> {
    let (mut directives, mut body) = (String::new(), String::new());
    let mut seen = Vec::new();
    let mut pending = vec![Cow::Borrowed(source)];
    while let Some(text) = pending.pop() {
        for line in text.lines() {
            for name in line.trim_start().strip_prefix("// import ").unwrap_or_default().split_whitespace() {
                if !seen.iter().any(|known| known == name) {
                    seen.push(name.to_owned());
                    pending.push(module(name).or_else(|| supply(name).map(Cow::Owned)).ok_or(name)?);
                }
            }
            // WGSL takes its declarations in any order, but its directives first.
            if line.starts_with("enable ") || line.starts_with("diagnostic(") {
                directives += line;
            } else {
                body += line;
            }
            body.push('\n');
        }
    }
    Ok(format!("{directives}\n{body}"))
}

/// Joins an app's WGSL to a module under `app/`. The app sees only the names that begin with `talus`; the rest gain
/// [`PRIVATE_PREFIX`]. Its text comes first, so errors give its own line numbers.
///
/// # Errors
/// The name of a module that nobody has.
#[doc(hidden)]
pub fn link_app(app: &str, module: &str, supply: impl Fn(&str) -> Option<String>) -> Result<String, String> {
    let library = link(&format!("// import {module}"), supply)?;
    // `link` leaves all the directives on the first line.
    let (directives, body) = library.split_once('\n').unwrap_or_default();
    Ok(format!("{directives}{app}\n{}", private::hide(body)))
}
