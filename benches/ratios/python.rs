//! Runs a Python script of this folder.

use std::process::Command;

/// The numbers that the script prints for a case, or `None` without Python and its packages.
pub fn run(script: &str, case: &serde_json::Value) -> Option<Vec<f64>> {
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/peer.json");
    std::fs::write(path, case.to_string()).unwrap();
    let output = Command::new("python3")
        .args([&format!("{}/ratios/{script}", env!("CARGO_MANIFEST_DIR")), path])
        .env("OPENBLAS_NUM_THREADS", "1")
        .output()
        .ok()?;
    serde_json::from_slice(&output.stdout).ok()
}
