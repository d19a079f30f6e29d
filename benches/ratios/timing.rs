//! Timing on a noisy machine: sides take turns, and ratios are taken turn by turn.

use std::hint::black_box;
use std::time::Instant;

use cellfree::study::Distribution;

/// The seconds that one call takes. A short call is repeated for 5 ms, after one that warms the
/// caches.
pub fn seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let mut time = |calls: u32| {
        let start = Instant::now();
        (0..calls).for_each(|_| drop(black_box(work())));
        start.elapsed().as_secs_f64() / f64::from(calls)
    };
    let first = time(1);
    if first > 0.05 { first } else { time((5e-3 / first).ceil() as u32) }
}

/// The medians of two times and of their ratio.
pub struct Ratio {
    pub times: [f64; 2],
    pub value: f64,
    /// The greatest ratio of any drop.
    pub worst: f64,
    /// The first time on each drop: the median of its turns.
    pub by_drop: Distribution,
}

/// Prepares each of the drops, and times both sides on it in three turns.
pub fn ratio<F: FnMut() -> [f64; 2]>(drops: u64, mut prepare: impl FnMut(u64) -> F) -> Ratio {
    let mut turns = Vec::new();
    for drop in 0..drops {
        turns.extend(std::iter::repeat_with(prepare(drop)).take(3));
    }
    let median = |turns: &[[f64; 2]], of: fn(&[f64; 2]) -> f64| {
        Distribution::new(&Vec::from_iter(turns.iter().map(of))).unwrap().median()
    };
    let by_drop: Vec<f64> = turns.chunks(3).map(|turns| median(turns, |turn| turn[0])).collect();
    Ratio {
        times: [median(&turns, |turn| turn[0]), median(&turns, |turn| turn[1])],
        value: median(&turns, |turn| turn[0] / turn[1]),
        worst: turns
            .chunks(3)
            .map(|turns| median(turns, |turn| turn[0] / turn[1]))
            .fold(0.0, f64::max),
        by_drop: Distribution::new(&by_drop).unwrap(),
    }
}

impl Ratio {
    /// Prints a row of a Markdown table, with the slowest drop and the greatest ratio in brackets.
    pub fn print(&self, label: &str) {
        let ([first, second], drops) = (self.times.map(duration), &self.by_drop);
        let tails = [duration(drops.percentile(100.0).unwrap()), digits(self.worst)];
        let [slowest, worst] =
            tails.map(|x| if drops.cdf().count() > 1 { format!(" ({x})") } else { String::new() });
        println!("| {label} | {first}{slowest} | {second} | {}{worst} |", digits(self.value));
    }
}

pub fn heading(title: &str, first: &str, second: &str) {
    println!("\n| {title} | {first} | {second} | ratio |\n| --- | --- | --- | --- |");
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{} µs", digits(seconds * 1e6)),
        ..1.0 => format!("{} ms", digits(seconds * 1e3)),
        _ => format!("{} s", digits(seconds)),
    }
}

/// About three significant digits.
fn digits(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 3.0) as usize;
    format!("{value:.decimals$}")
}
