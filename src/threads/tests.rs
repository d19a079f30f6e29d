use std::collections::HashSet;
use std::sync::{Barrier, Mutex};

use super::{enter, for_each, workers};

/// The threads of a hundred forks, each of which needs all its workers at once.
fn threads_of_many_forks() -> usize {
    let (seen, count) = (Mutex::new(HashSet::new()), workers(usize::MAX));
    let meeting = Barrier::new(count);
    for _ in 0..100 {
        for_each(&mut vec![(); count], 0..count, |(), _| {
            meeting.wait();
            seen.lock().unwrap().insert(std::thread::current().id());
        });
    }
    seen.into_inner().unwrap().len()
}

#[test]
fn a_call_from_a_pool_has_one_team_even_after_a_panic() {
    rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap().install(|| {
        assert_eq!(enter(3, threads_of_many_forks), 3);
        assert!(std::panic::catch_unwind(|| enter(3, || panic!("on purpose"))).is_err());
        assert_eq!(enter(3, threads_of_many_forks), 3);
    });
}
