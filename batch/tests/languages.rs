//! Each language has every call of the table, and the wrappers of that call pass every one of its arguments.

use std::path::Path;

use cellfree_batch::{CALLS, Call};

/// A function's name, and its code without help texts and spaces.
type Unit = (String, String);

/// The models, by an argument that marks a call on one. Their own arguments come from the functions that make them.
const MAKERS: [(&str, &[&str], &[&str]); 6] = [
    (
        "snr",
        &[
            "Beams.of",
            "Beams.local",
            "Beams.central",
            "Beams.from_samples",
            "Beams.from_second_moments",
            "Beams._arguments",
            "Beams._upgrade",
        ],
        &[
            "beams",
            "local_beams",
            "central_beams",
            "beams_from_samples",
            "beams_from_second_moments",
            "flatten",
        ],
    ),
    (
        "own_mean",
        &[
            "Statistics.of",
            "Statistics.__init__",
            "Statistics._read",
            "Statistics.from_samples",
            "Statistics.from_second_moments",
        ],
        &["statistics", "statistics_from_samples", "statistics_from_second_moments"],
    ),
    ("error_variance", &["Channels.__init__"], &["channels"]),
    (
        "coupling",
        &["Problem.__init__", "Problem.from_gains", "Problem._read"],
        &["problem", "problem_from_gains"],
    ),
    ("pilot_snr", &["Uplink.__init__", "Uplink._arguments"], &["uplink", "flatten"]),
    ("aps", &["Scenario"], &["scenario"]),
];

/// What a call shares with its kin, but has no use for.
const UNUSED: [(&str, &[&str]); 4] = [
    ("local", &["combiner_powers"]),
    ("central", &["combiner_powers", "null_share", "nulled"]),
    ("evaluate_central", &["null_share", "nulled"]),
    ("count_pairs", &["central"]),
];

fn files(folder: &str, extension: &str) -> Vec<Unit> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder).read_dir().unwrap();
    let paths = entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|own| own == extension));
    paths
        .map(|path| {
            (
                path.file_stem().unwrap().to_string_lossy().into(),
                std::fs::read_to_string(path).unwrap(),
            )
        })
        .collect()
}

/// Each function, each method as `Class.name`, and the head of each class.
fn python() -> Vec<Unit> {
    let (mut units, mut class) = (Vec::<Unit>::new(), String::new());
    for (file, text) in files("python/package/cellfree", "py") {
        units.push((file, String::new()));
        for line in String::from_iter(text.split("\"\"\"").step_by(2)).lines() {
            let name = |start| {
                line.strip_prefix(start)
                    .and_then(|rest: &str| rest.split(['(', ':']).next())
                    .map(String::from)
            };
            class = name("class ").unwrap_or(class);
            let new = name("class ")
                .or(name("def "))
                .or(name("    def ").map(|name| format!("{class}.{name}")));
            units.extend(new.map(|name| (name, String::new())));
            units.last_mut().unwrap().1.extend(line.split(' '));
        }
    }
    // A function that hands over its locals passes what its signature has.
    for (_, code) in units.iter_mut().filter(|(_, code)| code.contains("sampler(locals())")) {
        *code = code.replace(':', "=") + "_sight.arguments(";
    }
    // The fields of these classes are passed as they are.
    for (_, code) in
        units.iter_mut().filter(|(name, _)| name == "Scenario" || name == "Consumption")
    {
        *code = code.replace(':', "=");
    }
    units
}

/// Each file. Its quotes become Python's.
fn matlab() -> Vec<Unit> {
    let code = |text: &str| {
        String::from_iter(text.lines().filter(|line| !line.trim_start().starts_with('%')))
    };
    let all = ["matlab/+cellfree", "matlab/+cellfree/+internal"]
        .into_iter()
        .flat_map(|folder| files(folder, "m"));
    all.map(|(name, text)| (name, code(&text).replace(' ', "").replace('\'', "\""))).collect()
}

/// The code of these units, and that of the helpers which they use.
fn reach(units: &[Unit], mut names: Vec<String>) -> String {
    /// The text by which a unit uses a helper, and the helper's name.
    const HELPERS: [(&str, &str); 10] = [
        ("sampler(", "sampler"),
        ("shapes.local_moments(", "local_moments"),
        ("shapes.second_moments(", "second_moments"),
        ("_energy.arguments(", "Consumption"),
        ("\"consumption\"", "consumption"),
        ("\"line_of_sight\"", "line_of_sight"),
        ("_sight.arguments(", "arguments"),
        ("reduced(", "Sampled"),
        ("self._run(", "Scenario._run"),
        ("._sample(", "Sampled._sample"),
    ];

    let mut code = String::new();
    let mut done = 0;
    while let Some(name) = names.get(done).cloned() {
        let own =
            String::from_iter(units.iter().filter(|unit| unit.0 == name).map(|unit| &*unit.1));
        let is_helper = |other: &str| {
            let is_private = other.starts_with('_')
                || other.ends_with("_of")
                || ["score", "reduced", "scored"].contains(&other);
            let is_generic = ["call", "make", "options"].contains(&other);
            !is_generic
                && (own.contains(&format!("internal.{other}("))
                    || (is_private && own.contains(&format!("{other}("))))
        };
        let listed =
            HELPERS.iter().filter(|(text, _)| own.contains(text)).map(|(_, helper)| *helper);
        let helpers = Vec::from_iter(
            units.iter().map(|unit| &*unit.0).filter(|other| is_helper(other)).chain(listed),
        );
        for helper in helpers {
            names.extend((!names.iter().any(|name| name == helper)).then(|| helper.to_string()));
        }
        (code, done) = (code + &own, done + 1);
    }
    code
}

/// The arguments of a call that neither its wrappers nor the makers of its model pass.
fn missing(units: &[Unit], is_python: bool, call: &Call) -> Vec<&'static str> {
    let runs = |code: &str| {
        ["run", "_export", "call", "sampled", "draw"]
            .iter()
            .any(|by| code.contains(&format!("{by}(\"{}\",", call.name)))
    };
    let mut names =
        Vec::from_iter(units.iter().filter(|unit| runs(&unit.1)).map(|unit| unit.0.clone()));
    assert!(!names.is_empty(), "the call {} has no wrapper", call.name);
    // A helper that runs a call gets the arguments from those who use it.
    for helper in ["score(", "_score(", "reduced(", "scored("]
        .into_iter()
        .filter(|helper| names.contains(&helper.replace('(', "")))
        .collect::<Vec<_>>()
    {
        names
            .extend(units.iter().filter(|unit| unit.1.contains(helper)).map(|unit| unit.0.clone()));
    }
    let has =
        |key| call.parameter(key).is_some() && (key == "aps" || call.parameter("aps").is_none());
    for (_, python, matlab) in
        MAKERS.into_iter().filter(|(key, ..)| has(key) && (*key != "own_mean" || !has("snr")))
    {
        names.extend((if is_python { python } else { matlab }).iter().map(|name| name.to_string()));
    }
    let code = reach(units, names);
    // Statistics and beams share the arguments of their samples, and each takes one kind of vectors.
    let others_vectors = if has("snr") { "combiners" } else { "precoders" };
    let is_unused = |key| {
        (has("batch_power") && key == others_vectors)
            || UNUSED.iter().any(|(name, keys)| *name == call.name && keys.contains(&key))
    };
    let is_passed = |key: &str| {
        // Keys with these prefixes are made in a loop.
        let key = key
            .trim_start_matches("start_")
            .trim_start_matches("vary_")
            .trim_start_matches("each_");
        let is_word = |(at, _): (usize, &str)| !code[..at].ends_with('_');
        code.contains(&format!("\"{key}\"")) || code.match_indices(&format!("{key}=")).any(is_word)
    };
    call.parameters()
        .map(|parameter| parameter.key)
        .filter(|&key| !is_passed(key) && !is_unused(key))
        .collect()
}

#[test]
fn every_wrapper_has_every_argument() {
    for (units, is_python) in [(python(), true), (matlab(), false)] {
        let lacks = CALLS.iter().map(|call| (call.name, missing(&units, is_python, call)));
        assert_eq!(
            Vec::from_iter(lacks.filter(|(_, keys)| !keys.is_empty())),
            [],
            "Python: {is_python}"
        );
    }
}

#[test]
fn an_argument_that_one_wrapper_lacks_is_seen() {
    for (mut units, is_python, text) in
        [(python(), true, "floors=floors"), (matlab(), false, "\"floors\"")]
    {
        units
            .iter_mut()
            .filter(|unit| unit.0 == "sumrate")
            .for_each(|unit| unit.1 = unit.1.replace(text, ""));
        assert_eq!(missing(&units, is_python, Call::named("sumrate").unwrap()), ["floors"]);
    }
}
