//! Finds the samples that differ from the one before: with AVX2 where the processor has it, else a word at a time.

/// Appends the index of each sample after the first that differs under the mask, whose length is the sample's.
pub fn changes(bytes: &[u8], mask: &[u8], found: &mut Vec<u32>) {
    #[cfg(target_arch = "x86_64")]
    if 8 % mask.len() == 0 && std::is_x86_feature_detected!("avx2") {
        // SAFETY: the function needs only AVX2, which was just detected.
        #[allow(unsafe_code)]
        return unsafe { avx2(bytes, mask, found) };
    }
    portable(bytes, mask, found);
}

fn mask_word(mask: &[u8]) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|index| mask[index % mask.len()]))
}

fn word(bytes: &[u8]) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|index| bytes[index]))
}

fn portable(bytes: &[u8], mask: &[u8], found: &mut Vec<u32>) {
    let width = mask.len();
    let mut at = mask.len();
    if 8 % width == 0 {
        let wide_mask = mask_word(mask);
        let one_sample = u64::MAX >> (64 - 8 * width);
        for (now, before) in bytes[width..].chunks_exact(8).zip(bytes.chunks_exact(8)) {
            let mut differing = (word(now) ^ word(before)) & wide_mask;
            while differing != 0 {
                let sample = differing.trailing_zeros() as usize / 8 / width;
                found.push((at / width + sample) as u32);
                differing &= !(one_sample << (sample * width * 8));
            }
            at += 8;
        }
    }
    one_by_one(bytes, mask, at, found);
}

fn one_by_one(bytes: &[u8], mask: &[u8], from: usize, found: &mut Vec<u32>) {
    let width = mask.len();
    let differs = |at: &usize| {
        (0..width).any(|byte| (bytes[at + byte] ^ bytes[at + byte - width]) & mask[byte] != 0)
    };
    found.extend(
        (from..bytes.len())
            .step_by(width)
            .filter(differs)
            .map(|at| (at / width) as u32),
    );
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn avx2(bytes: &[u8], mask: &[u8], found: &mut Vec<u32>) {
    use std::arch::x86_64::*;
    let width = mask.len();
    let mut at = mask.len();
    let wide_mask = _mm256_set1_epi64x(mask_word(mask) as i64);
    let shift = width.ilog2();
    let one_sample = (1_u64 << width) - 1;
    // SAFETY: each array holds the 32 bytes that are loaded, and the load needs no alignment.
    #[allow(unsafe_code)]
    let load = |bytes: &[u8; 32]| unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) };
    let differing_bytes = |now: &[u8; 32], before: &[u8; 32]| {
        let masked = _mm256_and_si256(_mm256_xor_si256(load(now), load(before)), wide_mask);
        u64::from(!_mm256_movemask_epi8(_mm256_cmpeq_epi8(masked, _mm256_setzero_si256())) as u32)
    };
    let now = bytes[width..].as_chunks::<32>().0;
    let before = bytes.as_chunks::<32>().0;
    for (now, before) in now.as_chunks::<2>().0.iter().zip(before.as_chunks::<2>().0) {
        let mut differing =
            differing_bytes(&now[0], &before[0]) | differing_bytes(&now[1], &before[1]) << 32;
        while differing != 0 {
            let sample = differing.trailing_zeros() >> shift;
            found.push((at >> shift) as u32 + sample);
            differing &= !(one_sample << (sample << shift));
        }
        at += 64;
    }
    one_by_one(bytes, mask, at, found);
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(2), ..Default::default() })]
        #[test]
        fn every_path_finds_the_same_changes(
            mask in prop::collection::vec(any::<u8>(), 1..10),
            runs in prop::collection::vec((any::<[u8; 9]>(), 1..40_usize), 1..40),
        ) {
            let samples: Vec<&[u8]> = runs.iter().flat_map(|(sample, length)| vec![&sample[..mask.len()]; *length]).collect();
            let masked = |index: usize| samples[index].iter().zip(&mask).map(|(byte, mask)| byte & mask).collect::<Vec<_>>();
            let expected: Vec<u32> = (1..samples.len()).filter(|&index| masked(index) != masked(index - 1)).map(|index| index as u32).collect();
            for path in [changes, portable] {
                let mut found = Vec::new();
                path(&samples.concat(), &mask, &mut found);
                prop_assert_eq!(&found, &expected);
            }
        }
    }
}
