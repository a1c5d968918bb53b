//! End-to-end and regression tests.
