//! Runs other programs for the tasks, and knows the repository's folders.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// How a task ends. The error is a message for the developer.
pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask lies inside the repository")
}

/// Where the tasks keep the tools that they install.
pub fn tools() -> PathBuf {
    root().join("target/tools")
}

/// The cargo that runs this task, without the variables that describe this package and would rebuild others.
pub fn cargo(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> duct::Expression {
    let cargo = duct::cmd(
        std::env::var_os("CARGO").unwrap_or("cargo".into()),
        arguments,
    );
    let own = |name: &str| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
    std::env::vars_os()
        .filter(|(name, _)| name.to_str().is_some_and(own))
        .fold(cargo, |cargo, (name, _)| cargo.env_remove(name))
}

/// Whether a program is installed and this call of it succeeds.
pub fn works(program: &str, arguments: &[&str]) -> bool {
    duct::cmd(program, arguments)
        .stdin_null()
        .stdout_null()
        .stderr_null()
        .run()
        .is_ok()
}
