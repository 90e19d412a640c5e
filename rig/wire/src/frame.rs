//! A message on the wire: postcard, then a CRC-32, in COBS, ended by a zero byte.

use crc::{CRC_32_ISO_HDLC, Crc};
use serde::{Deserialize, Serialize};

static CHECKSUM: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// `None` if either buffer is too short.
pub fn encode<'a>(
    message: &impl Serialize,
    scratch: &mut [u8],
    frame: &'a mut [u8],
) -> Option<&'a [u8]> {
    let length = postcard::to_slice(message, scratch).ok()?.len();
    let checksum = CHECKSUM.checksum(&scratch[..length]);
    scratch
        .get_mut(length..length + 4)?
        .copy_from_slice(&checksum.to_le_bytes());
    let length = cobs::try_encode(&scratch[..length + 4], frame).ok()?;
    *frame.get_mut(length)? = 0;
    Some(&frame[..=length])
}

/// Takes a frame without its zero byte. `None` if it is damaged.
pub fn decode<'a, T: Deserialize<'a>>(frame: &'a mut [u8]) -> Option<T> {
    let length = cobs::decode_in_place(frame).ok()?;
    let (body, checksum) = frame[..length].split_last_chunk()?;
    (CHECKSUM.checksum(body) == u32::from_le_bytes(*checksum))
        .then(|| postcard::from_bytes(body).ok())?
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{BATCH_BYTES, FRAME_BYTES, Reply, Request};
    use proptest::prelude::*;

    fn framed(message: &impl Serialize) -> Vec<u8> {
        let mut frame = encode(message, &mut [0; FRAME_BYTES], &mut [0; FRAME_BYTES])
            .unwrap()
            .to_vec();
        assert_eq!(frame.pop(), Some(0));
        assert!(!frame.contains(&0));
        frame
    }

    #[test]
    fn hello_keeps_its_layout() {
        // One zero byte, whose CRC-32 is D202EF8D.
        assert_eq!(
            framed(&Request::Hello),
            [0x01, 0x05, 0x8D, 0xEF, 0x02, 0xD2]
        );
        assert_eq!(
            postcard::to_slice(
                &Reply::Hello {
                    protocol: 7,
                    clock_hz: 9
                },
                &mut [0; 8]
            )
            .unwrap(),
            [0, 7, 9]
        );
    }

    #[test]
    fn the_longest_batch_fits_a_frame() {
        assert!(framed(&Request::Run(&[0xFF; BATCH_BYTES])).len() < FRAME_BYTES);
    }

    proptest! {
            #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(3), ..Default::default() })]
            #[test]
            fn a_frame_arrives_whole_or_not_at_all(batch in prop::collection::vec(any::<u8>(), 0..600), place in any::<usize>(), bit in 0..8_u8) {
                let mut whole = framed(&Request::Run(&batch));
    let mut damaged = framed(&Request::Run(&batch));
                let place = place % whole.len();
                damaged[place] ^= 1_u8 << bit;
                prop_assert_eq!(decode(&mut whole), Some(Request::Run(&batch)));
                prop_assert_eq!(decode::<Request>(&mut damaged), None);
            }
        }
}
