//! Lists the shaders, so that adding one takes no more than adding its file.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut names = Vec::new();
    for stage in fs::read_dir("wgsl")? {
        for file in fs::read_dir(stage?.path())? {
            let path = file?.path();
            if path.extension().is_some_and(|extension| extension == "wgsl") {
                names.push(path.strip_prefix("wgsl")?.with_extension("").to_string_lossy().replace('\\', "/"));
            }
        }
    }
    names.sort();
    let mut list = String::from("&[");
    for name in names {
        writeln!(list, r#"("{name}", include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/wgsl/{name}.wgsl"))),"#)?;
    }
    fs::write(Path::new(&env::var("OUT_DIR")?).join("modules.rs"), list + "]")?;
    println!("cargo::rerun-if-changed=wgsl");
    Ok(())
}
