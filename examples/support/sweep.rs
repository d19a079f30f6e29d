//! What the examples on a limited fronthaul share: a rule for the links, and curves of means over many drops.

use cellfree::ndarray::{Array2, Axis};
use cellfree::study::Study;
use cellfree::{Result, Scenario, Uplink};

use crate::figure::Curve;

/// Each AP takes its best users. One that is left out replaces a user that has another AP.
pub fn best_users(score: &Array2<f64>, users: usize) -> Array2<bool> {
    let is_among_the_best =
        |(m, k)| score.row(m).iter().filter(|&&x| x > score[[m, k]]).count() < users;
    let mut mask = Array2::from_shape_fn(score.dim(), is_among_the_best);
    for k in 0..score.ncols() {
        let counts = mask.mapv(usize::from).sum_axis(Axis(0));
        let spare = mask
            .indexed_iter()
            .filter(|&((_, j), &serves)| serves && counts[j] > 1 && counts[k] == 0);
        let merit = |&(m, j): &(usize, usize)| (score[[m, k]], -score[[m, j]]);
        let best =
            spare.map(|(link, _)| link).reduce(|a, b| if merit(&b) > merit(&a) { b } else { a });
        best.into_iter().for_each(|(m, j)| (mask[[m, j]], mask[[m, k]]) = (false, true));
    }
    mask
}

/// Prints and returns each scheme's mean over the drops, at each x.
pub fn means<const N: usize>(
    scenario: &Scenario,
    drops: u64,
    xs: &[f64],
    schemes: [&str; N],
    values: fn(&Uplink, f64) -> Result<[f64; N]>,
) -> Result<Vec<Curve>> {
    let results = Study::new(scenario.clone(), 1).run(0..drops, |uplink| {
        xs.iter().map(|&x| values(uplink, x)).collect::<Result<Vec<_>>>()
    })?;
    println!("\n{:30}{xs:7.1?}", "");
    let curve = |(colour, label): (usize, &str)| {
        let mean = |i: usize| Ok(results.distribution(|all| [all[i][colour]])?.mean());
        let means = (0..xs.len()).map(mean).collect::<Result<Vec<_>>>()?;
        println!("{label:30}{means:7.2?}");
        let points = xs.iter().copied().zip(means).collect();
        Ok(Curve { label: label.into(), colour, dashed: label.starts_with("bound"), points })
    };
    schemes.into_iter().enumerate().map(curve).collect()
}
