//! End-to-end and regression tests.

#[cfg(test)]
mod drawing;
#[cfg(test)]
mod hierarchies;
#[cfg(test)]
mod import;
