//! The results, as lines, HTML and JUnit XML.

use std::fmt::{self, Write};
use std::io::Cursor;
use std::path::Path;

use anyhow::Result;
use base64::Engine;
use image::RgbImage;

const HEAD: &str = r#"<!doctype html>
<meta charset="utf-8">
<meta name="generator" content="baker test">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Asset regression tests</title>
<style>
  body { font: 15px/1.5 system-ui, sans-serif; margin: 2rem; background: #17191d; color: #e4e6ea }
  h2 { color: #ff8f80; font-size: 1.1rem; margin: 2rem 0 0 }
  div { display: flex; gap: 1rem }
  figure { margin: 0; flex: 1 }
  img { width: 100%; image-rendering: pixelated }
</style>
"#;

pub struct Check {
    pub asset: String,
    pub name: String,
    pub outcome: Outcome,
}

pub struct Outcome {
    pub has_passed: bool,
    pub message: String,
    /// With their captions.
    pub pictures: Vec<(&'static str, RgbImage)>,
}

impl Outcome {
    /// A pass if there are no faults.
    pub fn of(faults: Vec<String>) -> Self {
        Self { has_passed: faults.is_empty(), message: faults.join("; "), pictures: Vec::new() }
    }

    pub fn failed(fault: String) -> Self {
        Self::of(vec![fault])
    }

    pub fn unrecorded(name: &str) -> Self {
        Self::failed(format!("expected/{name} is missing; record it with --bless"))
    }
}

impl fmt::Display for Check {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Outcome { has_passed, message, .. } = &self.outcome;
        let separator = if message.is_empty() { "" } else { ": " };
        write!(out, "{} {}: {}{separator}{message}", if *has_passed { "ok  " } else { "FAIL" }, self.asset, self.name)
    }
}

/// Text that stays text in HTML and XML, between tags or in an attribute.
fn escaped(text: &str) -> String {
    let escape = |letter: char| match letter {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(letter)),
        // XML has no way to write these.
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => " ".into(),
        _ => letter.into(),
    };
    text.chars().map(escape).collect()
}

/// One page that needs no other file.
pub fn html(checks: &[Check]) -> Result<String> {
    let (passed, failed): (Vec<_>, Vec<_>) = checks.iter().partition(|check| check.outcome.has_passed);
    let mut page = format!("{HEAD}<h1>{} of {} checks failed</h1>\n", failed.len(), checks.len());
    for Check { asset, name, outcome } in failed {
        write!(page, "<h2>{}: {}</h2>\n<p>{}</p>\n<div>", escaped(asset), escaped(name), escaped(&outcome.message))?;
        for (caption, picture) in &outcome.pictures {
            let mut png = Cursor::new(Vec::new());
            picture.write_to(&mut png, image::ImageFormat::Png)?;
            let data = base64::engine::general_purpose::STANDARD.encode(png.get_ref());
            write!(
                page,
                r#"<figure><img alt="{caption}" src="data:image/png;base64,{data}"><figcaption>{caption}</figcaption></figure>"#
            )?;
        }
        page += "</div>\n";
    }
    let passes: String = passed.iter().map(|check| format!("<li>{}</li>\n", escaped(&check.to_string()))).collect();
    Ok(format!("{page}<h1>Passed</h1>\n<ul>\n{passes}</ul>\n"))
}

pub fn junit(checks: &[Check]) -> String {
    let case = |Check { asset, name, outcome }: &Check| {
        let failure = if outcome.has_passed {
            String::new()
        } else {
            format!(r#"<failure message="{}"/>"#, escaped(&outcome.message))
        };
        format!("  <testcase classname=\"{}\" name=\"{}\">{failure}</testcase>\n", escaped(asset), escaped(name))
    };
    let (tests, failures) = (checks.len(), checks.iter().filter(|check| !check.outcome.has_passed).count());
    let cases: String = checks.iter().map(case).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuite name=\"assets\" tests=\"{tests}\" failures=\"{failures}\">\n{cases}</testsuite>\n"
    )
}

/// Removes an earlier run's report, so that nobody reads it as this one's. Any other file is left alone.
pub fn remove_stale(path: &Path) {
    if std::fs::read(path).is_ok_and(|page| page.starts_with(HEAD.as_bytes())) {
        let _ = std::fs::remove_file(path);
    }
}
