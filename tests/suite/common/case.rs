//! A network as plain data that a test can change, and its JSON form.

use std::path::Path;

use cellfree::ndarray::{Array1, Array2, ArrayD};
use cellfree::num_complex::Complex64;
use cellfree::{Fading, Pilots, Result, Snr, Uplink};
use serde_json::Value;

#[derive(Clone, Debug)]
pub struct Network {
    pub gains: Array2<f64>,
    pub pilots: Pilots,
    pub pilot_snr: Array1<f64>,
    pub data_snr: f64,
    pub caps: Array1<f64>,
    pub antennas: usize,
    pub serving: Option<Array2<bool>>,
    pub priorities: Array1<f64>,
}

impl Network {
    pub fn of(uplink: &Uplink) -> Self {
        Self {
            gains: uplink.fading().view().to_owned(),
            pilots: uplink.pilots().clone(),
            pilot_snr: uplink.pilot_snr_per_user().iter().map(|snr| snr.to_linear()).collect(),
            data_snr: uplink.data_snr().to_linear(),
            caps: uplink.max_power().to_owned(),
            antennas: uplink.antennas(),
            serving: uplink.serving().map(|mask| mask.to_owned()),
            priorities: uplink.priorities().to_owned(),
        }
    }

    pub fn try_build(&self) -> Result<Uplink> {
        let mut builder =
            Uplink::builder(Fading::from_linear(self.gains.view())?, self.pilots.clone())
                .pilot_snr_per_user(
                    &self.pilot_snr.iter().map(|&p| Snr::linear(p)).collect::<Vec<_>>(),
                )
                .data_snr(Snr::linear(self.data_snr))
                .max_power(self.caps.view())
                .antennas(self.antennas)
                .priorities(self.priorities.view());
        if let Some(mask) = &self.serving {
            builder = builder.serving(mask.view());
        }
        builder.any_units().build()
    }

    #[track_caller]
    pub fn build(&self) -> Uplink {
        self.try_build().unwrap()
    }

    pub fn to_json(&self) -> Value {
        let rows =
            |matrix: Array2<f64>| matrix.outer_iter().map(|row| row.to_vec()).collect::<Vec<_>>();
        let mut json = serde_json::json!({
            "beta": rows(self.gains.clone()),
            "pilot_length": self.pilots.length(),
            "pilot_snr": self.pilot_snr.to_vec(),
            "data_snr": self.data_snr,
            "max_power": self.caps.to_vec(),
            "antennas": self.antennas,
            "priority": self.priorities.to_vec(),
        });
        if let Some(sequences) = self.pilots.sequences() {
            json["pilot_re"] = rows(sequences.mapv(|z| z.re)).into();
            json["pilot_im"] = rows(sequences.mapv(|z| z.im)).into();
        } else {
            json["pilot_index"] = self.pilots.indices().into();
        }
        if let Some(mask) = &self.serving {
            json["serving"] = rows(mask.mapv(f64::from)).into();
        }
        json
    }

    pub fn from_json(json: &Value) -> Self {
        let gains = matrix(&json["beta"]);
        let per_user = |key: &str| match &json[key] {
            Value::Array(_) => vector(&json[key]),
            single => Array1::from_elem(gains.ncols(), single.as_f64().unwrap_or(1.0)),
        };
        let pilots = if let Some(indices) = json.get("pilot_index") {
            let length = json["pilot_length"].as_u64().unwrap() as usize;
            Pilots::from_indices(length, &vector(indices).mapv(|i| i as usize).to_vec())
        } else {
            let sequences =
                matrix(&json["pilot_im"]).mapv(|im| Complex64::I * im) + matrix(&json["pilot_re"]);
            Pilots::from_sequences(sequences.view())
        };
        Self {
            pilots: pilots.unwrap(),
            pilot_snr: per_user("pilot_snr"),
            data_snr: json["data_snr"].as_f64().unwrap(),
            caps: per_user("max_power"),
            antennas: json["antennas"].as_u64().unwrap_or(1) as usize,
            serving: json.get("serving").map(|mask| matrix(mask).mapv(|serves| serves != 0.0)),
            priorities: per_user("priority"),
            gains,
        }
    }
}

pub struct Case {
    pub name: String,
    pub network: Network,
    pub expected: Value,
}

impl Case {
    pub fn numbers(&self, key: &str) -> Array1<f64> {
        vector(&self.expected[key])
    }

    pub fn number(&self, key: &str) -> f64 {
        self.expected[key].as_f64().unwrap()
    }
}

/// The cases in a folder of `tests` whose names start with `prefix`.
pub fn load(folder: &str, prefix: &str) -> Vec<Case> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(folder);
    let mut cases = Vec::new();
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        let file = entry.file_name().into_string().unwrap();
        if let Some(name) = file.strip_suffix(".json").filter(|name| name.starts_with(prefix)) {
            let json: Value =
                serde_json::from_slice(&std::fs::read(entry.path()).unwrap()).unwrap();
            cases.push(Case {
                name: name.into(),
                network: Network::from_json(&json),
                expected: json["expected"].clone(),
            });
        }
    }
    assert!(!cases.is_empty(), "no case starts with {prefix:?}");
    cases
}

/// A file of `tests/reference/more`.
pub fn more(name: &str) -> Value {
    let path = format!("{}/tests/reference/more/{name}.json", env!("CARGO_MANIFEST_DIR"));
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

pub fn vector(json: &Value) -> Array1<f64> {
    json.as_array().unwrap().iter().map(|x| x.as_f64().unwrap()).collect()
}

pub fn matrix(json: &Value) -> Array2<f64> {
    let rows: Vec<_> = json.as_array().unwrap().iter().map(vector).collect();
    Array2::from_shape_fn((rows.len(), rows[0].len()), |(i, j)| rows[i][j])
}

/// Nested lists of any depth.
pub fn nested(json: &Value) -> ArrayD<f64> {
    let (mut shape, mut level) = (Vec::new(), vec![json]);
    while let Some(first) = level[0].as_array() {
        shape.push(first.len());
        level = level.iter().flat_map(|list| list.as_array().unwrap()).collect();
    }
    ArrayD::from_shape_vec(shape, level.iter().map(|x| x.as_f64().unwrap()).collect()).unwrap()
}

/// The array whose parts are under `<key>_re` and `<key>_im`.
pub fn complex(json: &Value, key: &str) -> ArrayD<Complex64> {
    nested(&json[format!("{key}_im")]).mapv(|im| Complex64::I * im)
        + nested(&json[format!("{key}_re")])
}
