//! Solves gains from a NumPy `.npy` file: APs × users, floats or integers, in either memory order.
//!
//! `cargo run --release -p cellfree-npy-examples --example from_npy -- gains.npy linear 112 0,1,0`

use std::error::Error;
use std::process::ExitCode;

use cellfree::ndarray::Array2;
use cellfree::{Fading, Pilots, Snr, Uplink, maxmin};
use ndarray_npy::{ReadNpyError, read_npy};

const USAGE: &str = "usage: from_npy FILE linear|db|loss SNR_DB [PILOTS]
  FILE    gains, APs × users, saved with numpy.save: linear, in dB, or as path loss in positive dB
  SNR_DB  transmit power over noise power, for pilots and data: 112 in the paper
  PILOTS  each user's pilot index from 0, such as 0,1,0; orthogonal if left out";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    run(&arguments)
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn run(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let ([path, unit, snr_db] | [path, unit, snr_db, _]) = arguments else {
        return Err(USAGE.into());
    };
    let gains = read(path).map_err(|error| {
        format!("cannot read {path} as a 2-D .npy array of float32, float64 or integers: {error}")
    })?;
    let fading = match unit.as_str() {
        "linear" => Fading::from_linear(gains.view())?,
        "db" | "dB" => Fading::from_db(gains.view())?,
        "loss" => Fading::from_path_loss_db(gains.view())?,
        _ => return Err(format!("the unit must be linear, db or loss, not {unit:?}").into()),
    };
    let snr =
        Snr::db(snr_db.parse().map_err(|_| format!("SNR_DB must be a number, not {snr_db:?}"))?);
    let pilots = match arguments.get(3) {
        Some(list) => {
            let indices: Result<Vec<usize>, _> =
                list.split(',').map(|index| index.trim().parse()).collect();
            let indices =
                indices.map_err(|_| format!("PILOTS must be like 0,1,0, not {list:?}"))?;
            if !indices.contains(&0) {
                return Err("PILOTS has no 0, so it looks counted from 1".into());
            }
            Pilots::from_indices(
                indices.iter().max().map_or(0, |last| last.saturating_add(1)),
                &indices,
            )?
        }
        None => Pilots::orthogonal(fading.users())?,
    };
    println!("pilot length {}, SNR {:.1} dB", pilots.length(), snr.to_db());
    let uplink = Uplink::builder(fading, pilots).pilot_snr(snr).data_snr(snr).build()?;
    println!("{:#}", maxmin::solve(&uplink)?);
    Ok(())
}

fn read(path: &str) -> Result<Array2<f64>, ReadNpyError> {
    /// Returns the file as this type, if it has it.
    macro_rules! try_as {
        ($($type:ty),*) => {$(
            match read_npy::<_, Array2<$type>>(path) {
                Err(ReadNpyError::WrongDescriptor(_)) => {}
                found => return found.map(|values| values.mapv(|x| x as f64)),
            }
        )*};
    }
    try_as!(f32, i64, i32, i16, i8, u64, u32, u16, u8);
    read_npy(path)
}
