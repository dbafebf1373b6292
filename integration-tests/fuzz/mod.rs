//! A quick, seeded run of the fuzz targets.

mod targets;

use fastrand::Rng;

use self::targets::TARGETS;

#[test]
fn every_parser_survives_its_seeds_and_mutations_of_them() {
    let mut rng = Rng::with_seed(8);
    for target in TARGETS {
        for seed in (target.seeds)() {
            (target.run)(&seed);
            for _ in 0..40 {
                let bytes = mutated(seed.clone(), &mut rng);
                let ran = std::panic::catch_unwind(|| (target.run)(&bytes));
                assert!(
                    ran.is_ok(),
                    "{}: {:?}",
                    target.name,
                    String::from_utf8_lossy(&bytes)
                );
            }
        }
    }
}

fn mutated(mut bytes: Vec<u8>, rng: &mut Rng) -> Vec<u8> {
    let (at, other) = (rng.usize(..bytes.len()), bytes[rng.usize(..bytes.len())]);
    match rng.u8(..4) {
        0 => bytes.truncate(at),
        1 => bytes.insert(at, other),
        2 => _ = bytes.remove(at),
        _ => bytes[at] ^= 1 << rng.u8(..8),
    }
    bytes
}
