//! Installs the programs that the tests need, or says exactly how where it may not.

use std::path::PathBuf;

use crate::shell::{self, Result, works};

const LABGRID: &str = "labgrid==26.0.1";

/// A program with arguments that succeed, and its Debian packages.
const PACKAGES: [(&str, &[&str], &str); 4] = [
    ("sigrok-cli", &["--version"], "sigrok-cli"),
    (
        "chromedriver",
        &["--version"],
        "chromium chromium-driver fonts-dejavu-core",
    ),
    ("arm-none-eabi-gcc", &["--version"], "gcc-arm-none-eabi"),
    ("python3", &["-c", "import ensurepip"], "python3-venv"),
];

pub fn install_packages(programs: &[&str]) -> Result {
    let missing = PACKAGES
        .iter()
        .filter(|(program, arguments, _)| programs.contains(program) && !works(program, arguments));
    let packages: Vec<_> = missing
        .flat_map(|(.., packages)| packages.split(' '))
        .collect();
    if packages.is_empty() {
        return Ok(());
    }
    let is_root = duct::cmd!("id", "-u").read().is_ok_and(|id| id == "0");
    let apt = |arguments: &[&str]| {
        let words: Vec<_> = [
            "sudo",
            "-n",
            "env",
            "DEBIAN_FRONTEND=noninteractive",
            "apt-get",
            "-qq",
        ]
        .iter()
        .chain(arguments)
        .skip(if is_root { 2 } else { 0 })
        .collect();
        duct::cmd(*words[0], &words[1..])
            .stdin_null()
            .stdout_null()
            .run()
    };
    eprintln!("Installing {}", packages.join(" "));
    let installed = apt(&["update"]).and_then(|_| {
        apt(&[&["install", "-y", "--no-install-recommends"], &packages[..]].concat())
    });
    installed.map(drop).map_err(|_| {
        format!(
            "run `sudo apt-get install {}`, or install the same on your system",
            packages.join(" ")
        )
        .into()
    })
}

/// The folder of labgrid's programs.
pub fn labgrid() -> Result<PathBuf> {
    let environment = shell::tools().join("labgrid");
    let programs = shell::tools().join("labgrid/bin");
    if duct::cmd!(programs.join("labgrid-client"), "--help")
        .stdout_null()
        .run()
        .is_err()
    {
        eprintln!("Installing {LABGRID}");
        duct::cmd!("python3", "-m", "venv", "--clear", environment).run()?;
        duct::cmd!(programs.join("pip"), "install", "--quiet", LABGRID).run()?;
    }
    Ok(programs)
}

pub fn actionlint() -> Result<PathBuf> {
    let prefix = shell::tools().join("actionlint");
    let program = shell::tools().join("actionlint/bin/actionlint");
    if works("actionlint", &["-version"]) {
        return Ok("actionlint".into());
    } else if !program.is_file() {
        let installed = duct::cmd!(
            "micromamba",
            "create",
            "-qy",
            "-p",
            prefix,
            "-c",
            "conda-forge",
            "actionlint"
        )
        .run();
        installed.map_err(
            |_| "install actionlint, for example with `conda install -c conda-forge actionlint`",
        )?;
    }
    Ok(program)
}
