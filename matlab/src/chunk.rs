//! Some drops of a stack. Between two chunks the host runs, which gives Ctrl-C and progress.

use std::time::Instant;

use cellfree_batch::{
    Axis, Call, Fault, FaultKind, Kind, Run, Told, available_threads, keep_samples,
};

use crate::arguments::{ASKED, All, Given, Read, find};
use crate::reply::{MATLAB, Part};
use crate::shapes;

/// The seconds that a chunk should take. Each thread's results should also stay in a cache while they are copied.
const SECONDS: f64 = 0.2;
const ENTRIES: usize = 1 << 19;

/// The arguments that are the gateway's own. A `chunk` is its first drop from 0 and its length, and a length of 0
/// only checks the shapes. `is_version_1` marks a struct of that format. A key with [`ASKED`] before it is theirs too.
const OWN: [&str; 4] = ["chunk", "threads", "keeps_going", "is_version_1"];

/// Runs one chunk. The results also have `chunk`: the number of drops in the whole stack, the number done after this
/// chunk, the length of the next, and the number of complex results.
pub fn run(name: &str, all: &All<'_>) -> Vec<Part> {
    let parts = if name == "keep_samples" { keep(all) } else { solve(name, all) };
    parts.unwrap_or_else(|fault| vec![Part::fault("error", 0, false, &fault)])
}

fn counts(all: &All<'_>, key: &'static str, len: usize) -> Result<Option<Vec<usize>>, Fault> {
    let is_count = |x: &f64| *x >= 0.0 && x.fract() == 0.0;
    match find(all, key) {
        None => Ok(None),
        Some(Given::Array(_, data)) if data.len() == len && data.iter().all(is_count) => {
            Ok(Some(data.iter().map(|&x| x as usize).collect()))
        }
        Some(_) => {
            Err(Fault::new(FaultKind::Invalid, key, "must be one whole number, and not negative"))
        }
    }
}

fn keep(all: &All<'_>) -> Result<Vec<Part>, Fault> {
    let bytes = keep_samples(counts(all, "limit", 1)?.map(|limit| limit[0]));
    Ok(vec![Part::row("bytes", vec![bytes as f64]), Part::row("chunk", vec![1.0, 1.0, 0.0, 0.0])])
}

fn solve(name: &str, all: &All<'_>) -> Result<Vec<Part>, Fault> {
    let unknown =
        |what, name| Fault::new(FaultKind::Invalid, what, format!("has the unknown name '{name}'"));
    let call = Call::named(name).ok_or_else(|| unknown("the call", name))?;
    let is_known = |key: &str| {
        OWN.contains(&key)
            || key.starts_with(ASKED)
            || call.parameter(key.trim_end_matches("_im")).is_some()
    };
    if let Some((key, _)) = all.iter().find(|(key, _)| !is_known(key)) {
        return Err(unknown("a field or an option", key));
    }
    let (read, started) = (Read::new(call, all)?, Instant::now());
    let drops = read.drops;
    let asked = counts(all, "threads", 1)?.map(|threads| threads[0]);
    // Counting the threads takes as long as a small solve, and the chunk of a single drop does not depend on them.
    let threads = asked.unwrap_or_else(|| if drops > 1 { available_threads() } else { 1 });
    let chunk = counts(all, "chunk", 2)?.unwrap_or_else(|| vec![0, threads.max(1)]);
    let range = chunk[0].min(drops)..chunk[0].saturating_add(chunk[1]).min(drops);
    let arguments = read.chunk(call, range.clone())?;
    let plan = arguments.plan()?;
    let keeps_going = counts(all, "keeps_going", 1)? == Some(vec![1]);
    let run = Run { threads: asked, keeps_going, listener: None, continues: range.start > 0 };
    let (results, report) = plan.collect(&run)?;

    let entries: usize = plan.outputs.iter().map(|output| plan.len(output)).sum();
    let timely = SECONDS / started.elapsed().as_secs_f64() * range.len() as f64;
    let next = (timely as usize / threads).min(ENTRIES / entries.max(1)).max(1) * threads;
    let complex = plan.outputs.iter().filter(|output| output.kind == Kind::Complex).count();
    let mut parts =
        vec![Part::row("chunk", [drops, range.end, next, complex].map(|x| x as f64).to_vec())];
    parts.extend(plan.constants.iter().map(|&(name, value)| Part::row(name, vec![value])));
    for (output, values) in results {
        for part in Part::results(output, values, &plan.sizes, range.len()) {
            if range.start == 0 && (1..drops).contains(&range.end) {
                let whole = shapes::of_result(&plan.sizes, output.axes, drops);
                let role = if part.is_logical { "logical_size" } else { "size" };
                parts.push(Part::note(
                    role,
                    "",
                    &part.name,
                    "",
                    whole.iter().map(|&x| x as f64).collect(),
                ));
            }
            parts.push(part);
        }
    }
    for (place, mut fault) in report.failures {
        // The user's samples have an AP's antennas in one axis with the APs.
        if let ([Axis::Samples, ..], &[sample, Some(ap), user, Some(antenna)]) =
            (fault.axes, &*fault.index)
        {
            (fault.index, fault.axes) =
                (vec![Some(ap * plan.sizes.antennas + antenna), sample, user], &[]);
        }
        parts.push(Part::fault("failure", range.start + place[0], drops > 1, &fault));
    }
    for told in &report.notices {
        let text = MATLAB.notice(&Told { place: Vec::new(), ..*told }, 1);
        let numbers = [range.start + told.place[0] + 1, told.drops].map(|x| x as f64);
        parts.push(Part::note("warning", told.notice.topic(), "", &text, numbers.to_vec()));
    }
    Ok(parts)
}
