//! Tests that draw. None passes without a device.

mod composing;
mod culling;
mod materials;
mod oracle;
mod rasterising;
mod rig;
mod shading;
mod streaming;
