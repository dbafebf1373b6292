//! Refusals are recorded for good, so no author may cause them without limit.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use grantlog_policy::Point;

const WINDOW: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(crate) struct Throttle {
    /// The refusals within the window, oldest first.
    recent: VecDeque<(Instant, Point)>,
    counts: HashMap<Point, usize>,
}

impl Throttle {
    pub(crate) fn note_refusal(&mut self, author: &Point, now: Instant) {
        *self.counts.entry(author.clone()).or_default() += 1;
        self.recent.push_back((now, author.clone()));
    }

    pub(crate) fn recent_refusals(&mut self, author: &Point, now: Instant) -> usize {
        while let Some((_, old)) = self
            .recent
            .pop_front_if(|(at, _)| now.duration_since(*at) >= WINDOW)
        {
            match self.counts.get_mut(&old) {
                Some(count @ 2..) => *count -= 1,
                _ => _ = self.counts.remove(&old),
            }
        }
        self.counts.get(author).copied().unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_counts_against_its_author_for_one_minute() {
        let (ann, bo): (Point, Point) = ("users:ann".parse().unwrap(), "users:bo".parse().unwrap());
        let start = Instant::now();
        let after = |seconds| start + Duration::from_secs(seconds);
        let mut throttle = Throttle::default();
        throttle.note_refusal(&ann, start);
        throttle.note_refusal(&ann, after(30));

        assert_eq!(throttle.recent_refusals(&bo, after(59)), 0);
        assert_eq!(throttle.recent_refusals(&ann, after(59)), 2);
        assert_eq!(throttle.recent_refusals(&ann, after(60)), 1);
        assert_eq!(throttle.recent_refusals(&ann, after(90)), 0);
    }
}
