//! Tests that draw. None passes without a device.

mod composing;
mod culling;
mod displacing;
mod lighting;
mod materials;
mod mistakes;
mod oracle;
mod paths;
mod rasterising;
mod rig;
mod samplers;
mod shading;
mod streaming;
mod tracing;
