//! Each language has every call of the table, with every argument.

use std::path::Path;

use cellfree_batch::CALLS;

/// All code in a folder of the repository, without its spaces.
fn code(folder: &Path, extension: &str) -> String {
    let read = |path: &Path| match path.extension() {
        _ if path.is_dir() => code(path, extension),
        Some(own) if own == extension => std::fs::read_to_string(path).unwrap(),
        _ => String::new(),
    };
    let files = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder).read_dir().unwrap();
    let all = Vec::from_iter(files.map(|file| read(&file.unwrap().path()))).join("\n");
    all.lines()
        .filter(|line| !line.trim_start().starts_with('%'))
        .collect::<Vec<_>>()
        .join("\n")
        .replace(' ', "")
}

fn check(code: &str, calls: fn(&str) -> Vec<String>, mentions: fn(&str) -> Vec<String>) {
    let code = code.replace('\n', "");
    let has = |texts: Vec<String>| texts.iter().any(|text| code.contains(text));
    for call in CALLS {
        assert!(has(calls(call.name)), "the call {} is missing", call.name);
        for parameter in call.parameters() {
            // Keys with these prefixes are made in a loop.
            let key = parameter.key.trim_start_matches("start_").trim_start_matches("vary_");
            assert!(has(mentions(key)), "{key} of {} is missing", call.name);
        }
    }
}

#[test]
fn python_has_every_call() {
    check(
        &code("python/package".as_ref(), "py"),
        |name| ["run", "_export"].map(|by| format!("{by}(\"{name}\",")).to_vec(),
        |key| vec![format!("\"{key}\""), format!("{key}="), format!("{key}:")],
    );
}

#[test]
fn matlab_has_every_call() {
    check(
        &code("matlab/+cellfree".as_ref(), "m"),
        |name| ["call", "sampled", "draw"].map(|by| format!(".{by}('{name}',")).to_vec(),
        |key| vec![format!("'{key}'"), format!(".{key}=")],
    );
}
