//! Rebuilds the crate when a shipped file changes.

fn main() {
    // The shipped files are embedded by a macro, which cargo cannot see into.
    println!("cargo:rerun-if-changed=scenarios");
    println!("cargo:rerun-if-changed=golden");
}
