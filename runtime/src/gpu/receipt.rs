//! Tells what became of commands in an encoder that the app owns, and may never submit.

use std::sync::{Arc, OnceLock};

/// The outcome of something that wgpu calls back about.
pub struct Receipt(Arc<OnceLock<bool>>);

/// The callback's half. wgpu drops it unsigned with an encoder that is never submitted.
pub struct Signer(Arc<OnceLock<bool>>);

impl Receipt {
    pub fn pair() -> (Self, Signer) {
        let outcome = Arc::new(OnceLock::new());
        (Self(outcome.clone()), Signer(outcome))
    }

    /// For all that an encoder records.
    pub fn of(encoder: &wgpu::CommandEncoder) -> Self {
        let (receipt, signer) = Self::pair();
        encoder.on_submitted_work_done(move || signer.sign(true));
        receipt
    }

    /// `None` while that is not yet known.
    pub fn succeeded(&self) -> Option<bool> {
        self.0.get().copied()
    }
}

impl Signer {
    pub fn sign(self, succeeded: bool) {
        self.0.get_or_init(|| succeeded);
    }
}

impl Drop for Signer {
    fn drop(&mut self) {
        self.0.get_or_init(|| false);
    }
}
