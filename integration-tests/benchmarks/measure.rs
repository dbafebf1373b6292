//! Clocks and gauges.

use std::time::{Duration, Instant};

/// How long each of two rivals runs before the other has its turn.
pub(crate) const TURN: Duration = Duration::from_secs(2);
pub(crate) const TURNS: usize = 5;

pub(crate) fn seconds<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let started = Instant::now();
    let result = work();
    (started.elapsed().as_secs_f64(), result)
}

/// Runs the rivals in turn, so that a noisy moment falls on both, and gives each one's median.
pub(crate) fn in_turns<const N: usize>(mut rivals: [&mut dyn FnMut() -> f64; N]) -> [f64; N] {
    let mut figures = [(); N].map(|()| Vec::new());
    for _ in 0..TURNS {
        figures
            .iter_mut()
            .zip(&mut rivals)
            .for_each(|(figures, rival)| figures.push(rival()));
    }
    figures.map(|figures| quantile(figures, 0.5))
}

pub(crate) fn quantile(mut figures: Vec<f64>, share: f64) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[((figures.len() - 1) as f64 * share).round() as usize]
}

/// A line of a process's status on Linux, in bytes: `VmRSS` now, or `VmHWM` at its peak.
pub(crate) fn memory(process: u32, field: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find(|line| line.starts_with(field))?;
    Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? * 1024.0)
}
