//! `cargo xtask firmware`
