//! Damage gives an error or other points, but never a panic or a hang.

use pc_laz::{Decoder, ErrorKind, Instructions};

use crate::points::{Random, Sample, formats};

fn decoders(sample: &Sample) -> impl Iterator<Item = Decoder> + use<> {
    let decoder = Decoder::new(sample.format);
    Instructions::available()
        .into_iter()
        .map(move |set| decoder.clone().with_instructions(set))
}

#[test]
fn every_truncation_is_an_error_that_names_its_chunk() {
    let mut random = Random(7);
    for format in formats() {
        for counts in [&[12][..], &[12; 16]] {
            let mut sample = Sample::new(format, counts, &mut random);
            let victim = random.below(counts.len());
            while sample.chunks[victim].pop().is_some() {
                for decoder in decoders(&sample) {
                    let error = sample.decode(&decoder).unwrap_err();
                    assert_eq!(
                        (error.kind(), error.chunk()),
                        (ErrorKind::Damaged, Some(victim))
                    );
                }
            }
        }
    }
}

fn mutate(chunk: &mut Vec<u8>, random: &mut Random) {
    let at = random.below(chunk.len());
    let run = at..chunk.len().min(at + 1 + random.below(60));
    match random.below(5) {
        0 => chunk[at] ^= 1 << random.below(8),
        1 => chunk[run].fill(random.pick(&[0, 0xFF])),
        2 => chunk[run].fill_with(|| random.bits() as u8),
        3 => chunk.insert(at, random.bits() as u8),
        _ => chunk[at..].fill(0xFF),
    }
}

/// `LAZ_MUTATION_ROUNDS` makes it longer.
#[test]
fn all_instructions_make_the_same_of_a_mutated_chunk() {
    let rounds = std::env::var("LAZ_MUTATION_ROUNDS").map_or(60, |rounds| rounds.parse().unwrap());
    let formats = formats();
    let mut errors = 0;
    for round in 0..rounds {
        let mut random = Random(round);
        let counts = vec![2 + random.below(300); random.pick(&[1, 16])];
        let mut sample = Sample::new(random.pick(&formats), &counts, &mut random);
        for _ in 0..20 {
            let victim = random.below(counts.len());
            let whole = sample.chunks[victim].clone();
            mutate(&mut sample.chunks[victim], &mut random);
            let outcomes: Vec<_> = decoders(&sample)
                .map(|decoder| sample.decode(&decoder).map_err(|error| error.chunk()))
                .collect();
            assert!(
                outcomes.iter().all(|outcome| *outcome == outcomes[0]),
                "round {round}"
            );
            assert!(
                outcomes[0].is_ok() || outcomes[0] == Err(Some(victim)),
                "round {round}"
            );
            errors += u64::from(outcomes[0].is_err());
            sample.chunks[victim] = whole;
        }
    }
    assert!(
        errors > 14 * rounds,
        "only {errors} of {} mutations were noticed",
        20 * rounds
    );
}
