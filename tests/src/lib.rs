//! End-to-end and regression tests.

#[cfg(test)]
mod drawing;
#[cfg(test)]
mod import;
