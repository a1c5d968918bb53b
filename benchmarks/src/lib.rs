//! Benchmarks of baking, frames and rays, each beside a peer or baseline.
