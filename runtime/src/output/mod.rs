//! From samples to the app's targets.

mod compose;
mod film;

pub use compose::{Content, Target, compose};
pub use film::{Film, PICTURE_FORMAT, jitter};
