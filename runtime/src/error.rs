//! What can go wrong.

/// Why the runtime could not do as asked. The scene keeps the packs, instances and lights that it had.
///
/// The texts within are for people, and may change.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A pack could not be read.
    #[error(transparent)]
    Pack(#[from] talus_format::Error),
    /// The machine has no graphics adapter.
    #[error(
        "found no graphics adapter; install your GPU's Vulkan driver, or Mesa's software one \
         (on Debian or Ubuntu: apt-get install mesa-vulkan-drivers libvulkan1)"
    )]
    NoAdapter,
    /// The device could not be opened, ran out of memory, or failed.
    #[error("the graphics device failed: {0}")]
    Device(String),
    /// A pack's coarsest pages, which must stay resident, do not fit in a budget.
    #[error("{pack}: its coarsest pages do not fit in the {store} of {} KiB; raise that budget", budget / 1024)]
    #[non_exhaustive]
    BudgetTooSmall {
        /// The pack's name.
        pack: String,
        /// Which budget.
        store: &'static str,
        /// Its size in bytes.
        budget: u64,
    },
    /// Something is larger than the device allows.
    #[error("{what} needs {needed}, and this device allows {limit}; use less, or request higher limits")]
    #[non_exhaustive]
    BeyondDevice {
        /// What it is, and the unit.
        what: &'static str,
        /// How much it needs.
        needed: u64,
        /// How much there is.
        limit: u64,
    },
    /// An id names a pack, mesh, instance or light that is not in the scene.
    #[error("the scene has no such {0}; it may have been removed")]
    Missing(&'static str),
    /// An argument makes no sense.
    #[error("{0}")]
    Invalid(&'static str),
    /// wgpu refused a texture or a binding of the app's. The text is wgpu's own.
    #[error("{0}")]
    Refused(String),
    /// An app's own WGSL did not compile.
    #[error("{0}")]
    Shader(String),
}

impl Error {
    pub(crate) fn check_limit(what: &'static str, needed: u64, limit: u64) -> Result<(), Self> {
        if needed <= limit { Ok(()) } else { Err(Self::BeyondDevice { what, needed, limit }) }
    }
}
