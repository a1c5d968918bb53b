//! The `baker` command line.
fn main() {}
