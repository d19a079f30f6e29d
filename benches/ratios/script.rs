//! Runs a Python or Octave script of this folder.

use std::process::Command;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/ratios");

/// The numbers that the script prints for a case, or `None` without its language and packages.
pub fn run(script: &str, case: &serde_json::Value) -> Option<Vec<f64>> {
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/peer.json");
    std::fs::write(path, case.to_string()).unwrap();
    serde_json::from_slice(&command(script, Some(path)).output().ok()?.stdout).ok()
}

/// Runs a script that prints its own table.
pub fn show(script: &str) {
    if !command(script, None).status().is_ok_and(|status| status.success()) {
        println!("\n{script} did not finish: its first lines say what it needs");
    }
}

/// The command that runs a script on one thread, with the path of its case if it takes one.
fn command(script: &str, case: Option<&str>) -> Command {
    let mut command = Command::new(if script.ends_with(".m") { "octave-cli" } else { "python3" });
    if let Some(name) = script.strip_suffix(".m") {
        let case = case.map_or_else(String::new, |path| format!("'{path}'"));
        command.arg("--eval").arg(format!("addpath('{FOLDER}', 'matlab'); {name}({case})"));
    } else {
        command.arg(format!("{FOLDER}/{script}")).args(case);
    }
    // OpenBLAS is held to the crate's instruction set, or to its own narrowest one. Otherwise it chooses freely, whatever
    // the environment says.
    let core = option_env!("CELLFREE_TEST_SIMD").filter(|name| !name.is_empty());
    let core =
        core.map(|name| ("OPENBLAS_CORETYPE", if name == "avx2" { "Haswell" } else { "Prescott" }));
    command
        .env("OPENBLAS_NUM_THREADS", "1")
        .env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE")
        .envs(core);
    command
}
