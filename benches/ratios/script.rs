//! Runs a Python or Octave script of this folder.

use std::process::Command;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/ratios");

/// The numbers that the script prints for a case, or `None` without its language and packages.
pub fn run(script: &str, case: &serde_json::Value) -> Option<Vec<f64>> {
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/peer.json");
    std::fs::write(path, case.to_string()).unwrap();
    let (program, words) = match script.strip_suffix(".m") {
        Some(name) => {
            let code = format!("addpath('{FOLDER}', 'matlab'); {name}('{path}')");
            ("octave-cli", ["--eval".into(), code])
        }
        None => ("python3", [format!("{FOLDER}/{script}"), path.into()]),
    };
    // OpenBLAS is held to the crate's instruction set, or to its own narrowest one. Otherwise it chooses freely, whatever
    // the environment says.
    let core = option_env!("CELLFREE_TEST_SIMD").filter(|name| !name.is_empty());
    let core =
        core.map(|name| ("OPENBLAS_CORETYPE", if name == "avx2" { "Haswell" } else { "Prescott" }));
    let output = Command::new(program)
        .args(words)
        .env("OPENBLAS_NUM_THREADS", "1")
        .env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE")
        .envs(core)
        .output()
        .ok()?;
    serde_json::from_slice(&output.stdout).ok()
}

/// Runs a Python script that prints its own table.
pub fn show(script: &str) {
    let status = Command::new("python3").arg(format!("{FOLDER}/{script}")).status();
    if !status.is_ok_and(|status| status.success()) {
        println!("\n{script} did not finish: its first lines say what it needs");
    }
}
