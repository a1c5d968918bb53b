//! Knows an up-to-date pack by content: a hidden file beside it holds a hash of all that went in, and of the pack.
//!
//! A stamp only saves time. Whatever goes wrong with one, the model is baked again.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::Contents;

/// Tells apart two builds of one version.
static BAKER: LazyLock<Option<String>> = LazyLock::new(|| hash_file(&std::env::current_exe().ok()?));

pub struct Stamp<'a> {
    pack: &'a Path,
    path: PathBuf,
    recipe: String,
}

#[derive(Serialize, Deserialize)]
struct Record<C> {
    recipe: String,
    pack: String,
    contents: C,
}

impl<'a> Stamp<'a> {
    /// Hashes the inputs as they are now, before the bake, so that one edited meanwhile is baked again.
    pub fn new(pack: &'a Path, inputs: &[PathBuf], settings: &str) -> Option<Self> {
        let mut recipe = format!("{} {settings}", BAKER.as_ref()?);
        for input in inputs {
            recipe += &format!(" {:?} {}", input.file_name()?, hash_file(input)?);
        }
        let path = pack.with_file_name(format!(".{}.stamp", pack.file_name()?.display()));
        Some(Self { pack, path, recipe: format!("{:032x}", xxh3_128(recipe.as_bytes())) })
    }

    /// What the last bake reported, if it had the same recipe and its pack is untouched.
    pub fn recall(&self) -> Option<Contents> {
        let text = self.path.is_file().then(|| fs::read(&self.path))?.ok()?;
        let record: Record<Contents> = serde_json::from_slice(&text).ok()?;
        (record.recipe == self.recipe && record.pack == hash_file(self.pack)?).then_some(record.contents)
    }

    pub fn record(&self, contents: &Contents) -> Option<()> {
        let record = Record { recipe: self.recipe.clone(), pack: hash_file(self.pack)?, contents };
        // Another bake may have replaced the pack already. A link here would lead the write elsewhere.
        (fs::metadata(self.pack).ok()?.len() == contents.bytes && !self.path.is_symlink()).then_some(())?;
        talus_format::AtomicFile::write(&self.path, &serde_json::to_vec(&record).ok()?).ok()
    }
}

fn hash_file(path: &Path) -> Option<String> {
    let mut file = path.is_file().then(|| File::open(path))?.ok()?;
    let (mut hasher, mut chunk) = (Xxh3::new(), vec![0; 1 << 17]);
    loop {
        match file.read(&mut chunk).ok()? {
            0 => return Some(format!("{:032x}", hasher.digest128())),
            length => hasher.update(&chunk[..length]),
        }
    }
}
