//! The decoders on random traffic and on noise.

use lcdrig_core::analysis::{Checker, Resolution, Settings};
use lcdrig_core::{Edge, Levels, Time};
use proptest::prelude::*;

fn edges(steps: impl IntoIterator<Item = (i64, u16, u16)>) -> Vec<Edge> {
    let mut now = Time::ZERO;
    steps
        .into_iter()
        .map(|(ns, levels, unknown)| {
            (
                now += Time::from_ns(ns),
                Edge {
                    time: now,
                    levels: Levels(levels),
                    unknown,
                },
            )
                .1
        })
        .collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(4), cases: 64, ..Default::default() })]

    #[test]
    fn bytes_come_back_as_they_were_sent(bytes in prop::collection::vec(any::<u8>(), 1..40), pause in 1..5000_i64) {
        let serial = |byte: u16| (0..16).map(move |half| 0x2400 | (byte >> (7 - half / 2) & 1) << 9 | (half & 1) << 8).collect::<Vec<_>>();
        let buses: [(_, _, &dyn Fn(u16) -> Vec<u16>); 3] = [
            ("YM12864J", 0x2000, &|byte| vec![0x2C00, 0x2D00 | byte, 0x2C00 | byte]),
            ("GB12864F", 0x2700, &|byte| vec![0x2200 | byte, 0x2700 | byte]),
            ("MI12864H-G-5", 0x2900, &serial),
        ];
        for (panel, idle, cycle) in buses {
            let mut checker = Checker::new(&lcdrig_controllers::shipped_spec(panel).unwrap(), Settings { list_transactions: true, ..Settings::default() });
            checker.feed(&edges([idle].into_iter().chain(bytes.iter().flat_map(|&byte| cycle(byte.into()))).map(|levels| (pause, levels, 0))));
            prop_assert_eq!(&checker.take_transactions().iter().map(|(transaction, _)| transaction.byte.value).collect::<Vec<_>>(), &bytes);
        }
    }

    #[test]
    fn serial_bits_taken_in_a_run_give_what_they_give_one_by_one(
        halves in prop::collection::vec((0..90_i64, any::<bool>(), 0..120_u16), 40..400),
        skew in 0..3_i64,
    ) {
        // SCL toggles and SI moves with its fall, but now and then any line moves, or is undefined.
        let mut levels = 0x2100;
        let mut steps = vec![(1, 0x2900, 0), (100, levels, 0)];
        for (ns, bit, slip) in halves {
            levels ^= 0x100;
            if levels & 0x100 == 0 {
                levels = levels & !0x2A00 | 0x2000 | u16::from(bit) << 9;
            }
            if slip < 6 {
                levels ^= 0x100 << slip;
            }
            steps.push((ns + 1, levels, if slip == 6 { 0x300 } else { 0 }));
        }
        let analyse = |piece: usize| {
            let settings = Settings { skew: Time::from_ns(skew), ..Settings::default() };
            let mut checker = Checker::new(&lcdrig_controllers::shipped_spec("MI12864H-G-5").unwrap(), settings);
            for edges in edges(steps.clone()).chunks(piece) { checker.feed(edges); }
            checker.finish(Resolution::Exact)
        };
        prop_assert_eq!(analyse(1), analyse(1000));
    }

    #[test]
    fn noise_gives_the_same_result_however_it_is_cut_up(
        steps in prop::collection::vec((1..3000_i64, any::<u16>(), prop_oneof![20 => Just(0), 1 => any::<u16>()]), 1..300),
        piece in 1..50_usize,
    ) {
        for spec in lcdrig_controllers::shipped_specs() {
            let analyse = |piece: usize| {
                let mut checker = Checker::new(&spec, Settings::default());
                for edges in edges(steps.clone()).chunks(piece) { checker.feed(edges); }
                checker.finish(Resolution::Exact)
            };
            prop_assert_eq!(analyse(piece), analyse(1000));
        }
    }
}
