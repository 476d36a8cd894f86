//! Puts a node's records in the order of scanning, in which every field changes least.

use super::{
    attribute::Attribute,
    bytes::{copy_record, get},
    names,
    schema::Schema,
};

/// Sorts `records` by their GPS times, if they have any. Equal times keep their order.
pub(crate) fn in_order_of_time(attributes: &[Attribute], records: Vec<u8>) -> Vec<u8> {
    let stride = attributes.stride();
    let Some(time) = attributes
        .field(names::GPS_TIME)
        .filter(|time| time.attribute.size() == 8)
    else {
        return records;
    };
    let times = records
        .chunks_exact(stride)
        .map(|record| get::<u64>(record, time.offset));
    if times.clone().is_sorted() {
        return records;
    }
    let mut sorted = vec![0; records.len()];
    for (to, number) in sorted.chunks_exact_mut(stride).zip(rising_order(times)) {
        copy_record(to, &records[number * stride..][..stride]);
    }
    sorted
}

/// The places of `keys` from the least to the greatest. Where a key and its place fit one word,
/// sorting those is several times as fast as sorting pairs.
fn rising_order(keys: impl ExactSizeIterator<Item = u64> + Clone) -> Vec<usize> {
    let place_bits = usize::BITS - keys.len().leading_zeros();
    let least = keys.clone().min().unwrap_or(0);
    let span = keys.clone().max().unwrap_or(0) - least;
    if span.leading_zeros() < place_bits {
        let mut pairs: Vec<(u64, usize)> = keys.zip(0..).collect();
        pairs.sort_unstable();
        return pairs.into_iter().map(|(_, place)| place).collect();
    }
    let mut words: Vec<u64> = keys
        .zip(0..)
        .map(|(key, place)| (key - least) << place_bits | place)
        .collect();
    words.sort_unstable();
    words
        .into_iter()
        .map(|word| (word % (1 << place_bits)) as usize)
        .collect()
}

#[cfg(test)]
mod tests {
    use pc_core::random::Random;

    use super::*;

    #[test]
    fn narrow_and_wide_keys_sort_stably() {
        let mut random = Random::new(1);
        for shift in 0..64 {
            let keys: Vec<u64> = (0..300)
                .map(|_| 77 + ((random.bits() % 100) << shift >> 1))
                .collect();
            let mut expected: Vec<usize> = (0..keys.len()).collect();
            expected.sort_by_key(|&place| keys[place]);
            assert_eq!(rising_order(keys.iter().copied()), expected);
        }
    }
}
