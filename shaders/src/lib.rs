//! The WGSL of the Talus renderer.
