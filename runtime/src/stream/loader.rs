//! Reads and decodes pages on worker threads.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};

use talus_format::{Pack, PageKind};

pub type Loaded = Result<Vec<u8>, talus_format::Error>;

type Job = (Pack, u32, Sender<Loaded>);

/// A page on its way. The lock is only so that a scene can be shared between threads.
pub struct Reply(Mutex<Receiver<Loaded>>);

impl Reply {
    pub fn take(&self) -> Option<Loaded> {
        self.0.lock().ok()?.try_recv().ok()
    }

    pub fn wait(&self) -> Option<Loaded> {
        self.0.lock().ok()?.recv().ok()
    }
}

/// The workers end when this is dropped.
pub struct Loader {
    jobs: Sender<Job>,
    expands_textures: bool,
}

impl Loader {
    pub fn new(threads: usize, expands_textures: bool) -> Self {
        let (jobs, waiting) = mpsc::channel::<Job>();
        let waiting = Arc::new(Mutex::new(waiting));
        for _ in 0..threads {
            let waiting = waiting.clone();
            // If no thread can be had, `request` finds nobody listening and does the work itself.
            let _ = std::thread::Builder::new().name("talus-loader".into()).spawn(move || {
                while let Some((pack, page, reply)) = waiting.lock().ok().and_then(|waiting| waiting.recv().ok()) {
                    // The pack may have been unloaded meanwhile.
                    let _ = reply.send(load(&pack, page, expands_textures));
                }
            });
        }
        Self { jobs, expands_textures }
    }

    pub fn request(&self, pack: &Pack, page: u32) -> Reply {
        let (reply, receiver) = mpsc::channel();
        if let Err(mpsc::SendError((_, _, reply))) = self.jobs.send((pack.clone(), page, reply)) {
            let _ = reply.send(self.load_now(pack, page));
        }
        Reply(Mutex::new(receiver))
    }

    pub fn load_now(&self, pack: &Pack, page: u32) -> Loaded {
        load(pack, page, self.expands_textures)
    }
}

fn load(pack: &Pack, page: u32, expands_textures: bool) -> Loaded {
    let info = pack.page(page);
    let mut bytes = vec![0; info.decoded_bytes as usize];
    // An app's own source runs here, and must not take the worker with it.
    catch_unwind(AssertUnwindSafe(|| pack.read_page(page, &mut bytes)))
        .unwrap_or_else(|_| Err(pack.damaged(format!("its source panicked while reading page {page}"))))?;
    Ok(if info.kind == PageKind::Texels && expands_textures { super::atlas::expand(&bytes) } else { bytes })
}
