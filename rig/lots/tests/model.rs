//! Random days at three stations, held against a count that shares no code with the ledger.
//!
//! The lot has 20 units. Majors are sampled by 6:1, and minors at AQL 10, for which the standard gives 5:1.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use lcdrig_core::Verdict;
use lcdrig_lots::quality_plan::Sampling;
use lcdrig_lots::sampling::{Level, Severity};
use lcdrig_lots::{Decision, Lot, LotReport, Progress, Request, Signatures, Store, Summary};
use lcdrig_record::unit::{Class, Defect};
use rstest::rstest;
use serde_json::json;

const STATIONS: usize = 3;
/// Sample sizes and their Re at AQL 10, from table II-A.
const MINOR_RE: [(usize, usize); 4] = [(5, 2), (8, 3), (13, 4), (20, 6)];

#[derive(Clone, Debug)]
enum Fact {
    /// A killed test is one that is neither tested nor inspected.
    Test {
        unit: u8,
        is_tested: bool,
        is_inspected: bool,
        defects: Vec<(&'static str, Class)>,
    },
    Void(Vec<usize>),
    /// Of cross-talk, from one class to another.
    Reclassify(Vec<usize>, Class, Option<Class>),
    Concede(BTreeSet<(u8, &'static str, Class)>),
    Reject,
}

#[derive(Default)]
struct Tally {
    facts: Vec<usize>,
    is_tested: bool,
    is_inspected: bool,
    defects: BTreeSet<(&'static str, Class)>,
}

impl Tally {
    fn has(&self, class: Class) -> bool {
        self.defects.iter().any(|defect| defect.1 == class)
    }

    fn counts(&self, class: Class) -> bool {
        self.has(class) || self.is_inspected && (self.is_tested || self.has(Class::Major))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Expected {
    Accept,
    Undecided,
    Held,
    Reject,
}

/// What one store knows: places in the list of all facts, which is in order of time.
struct Knowledge<'a> {
    all: &'a [Fact],
    known: &'a BTreeSet<usize>,
}

impl Knowledge<'_> {
    fn stands(&self, fact: usize) -> bool {
        !self.known.iter().any(|&other| {
            matches!(&self.all[other], Fact::Void(voided) if voided.contains(&fact))
                && self.stands(other)
        })
    }

    fn standing(&self) -> Vec<(usize, &Fact)> {
        self.known
            .iter()
            .filter(|&&fact| self.stands(fact))
            .map(|&fact| (fact, &self.all[fact]))
            .collect()
    }

    fn units(&self) -> Vec<(u8, Tally)> {
        let standing = self.standing();
        let mut units = Vec::<(u8, Tally)>::new();
        for (index, fact) in &standing {
            let Fact::Test {
                unit,
                is_tested,
                is_inspected,
                defects,
            } = fact
            else {
                continue;
            };
            let mut defects = defects.clone();
            let mut has_had = defects.clone();
            for (_, later) in &standing {
                if let Fact::Reclassify(tests, from, to) = later
                    && tests.contains(index)
                    && has_had.contains(&("cross-talk", *from))
                {
                    defects.retain(|defect| *defect != ("cross-talk", *from));
                    defects.extend(to.map(|class| ("cross-talk", class)));
                    has_had.extend(&defects);
                }
            }
            if units.iter().all(|(known, _)| known != unit) {
                units.push((*unit, Tally::default()));
            }
            let (_, tally) = units.iter_mut().find(|(known, _)| known == unit).unwrap();
            tally.facts.push(*index);
            tally.is_tested |= is_tested;
            tally.is_inspected |= is_inspected;
            tally.defects.extend(defects);
        }
        units
    }

    fn defects(&self) -> BTreeSet<(u8, &'static str, Class)> {
        let mut all = BTreeSet::new();
        for (unit, tally) in self.units() {
            all.extend(
                tally
                    .defects
                    .iter()
                    .map(|&(code, class)| (unit, code, class)),
            );
        }
        all
    }

    fn decision(&self) -> Expected {
        let units: Vec<_> = self.units().into_iter().map(|(_, tally)| tally).collect();
        let mut worst = Expected::Accept;
        for (class, n) in [(Class::Major, 6), (Class::Minor, 5)] {
            let inspected = units.iter().filter(|unit| unit.counts(class)).count();
            let holds_at = if class == Class::Major {
                2
            } else {
                MINOR_RE.iter().find(|(n, _)| *n >= inspected).unwrap().1
            };
            worst = worst.max(
                if units.iter().take(n).filter(|unit| unit.has(class)).count() >= 2 {
                    Expected::Reject
                } else if units
                    .iter()
                    .take(n)
                    .filter(|unit| unit.counts(class))
                    .count()
                    < n
                {
                    Expected::Undecided
                } else if units.iter().filter(|unit| unit.has(class)).count() >= holds_at {
                    Expected::Held
                } else {
                    Expected::Accept
                },
            );
        }
        let standing = self.standing();
        if standing.iter().any(|(_, fact)| matches!(fact, Fact::Reject)) {
            Expected::Reject
        } else if worst >= Expected::Held && standing.iter().any(|(_, fact)| matches!(fact, Fact::Concede(covered) if self.defects().is_subset(covered))) {
            Expected::Accept
        } else {
            worst
        }
    }
}

fn actual(report: &LotReport) -> Expected {
    match report.decision {
        Decision::Accept => Expected::Accept,
        Decision::Undecided if report.is_held => Expected::Held,
        Decision::Undecided => Expected::Undecided,
        Decision::Reject => Expected::Reject,
    }
}

fn lot() -> Lot {
    let plan = |class, text| {
        Sampling::parse(text, Level::Two)
            .plan(class, 20, Severity::Normal)
            .unwrap()
    };
    serde_json::from_value(json!({
        "id": "lot", "name": "L", "supplier": "S", "order": "", "date_code": "", "size": 20, "kind": "virtual",
        "opened": "2026-01-01T00:00:00Z", "opened_by": "A", "test_plan": "", "is_resubmitted": false,
        "spec": lcdrig_controllers::shipped_specs()[0].written,
        "classes": [plan(Class::Major, "6:1"), plan(Class::Minor, "10")],
    })).unwrap()
}

struct Day {
    random: Rng,
    lot: Lot,
    stores: Vec<Store>,
    known: Vec<BTreeSet<usize>>,
    facts: Vec<Fact>,
    /// Each fact's entry.
    ids: Vec<String>,
    /// One in so many tests finds a defect.
    rarity: u32,
    /// Whether serials are sometimes typed in small letters.
    has_slips: bool,
}

impl Day {
    fn new(seed: u64, lot: &Lot) -> Self {
        let mut random = Rng::with_seed(seed);
        let stores: Vec<_> = (0..STATIONS).map(|_| Store::temporary().unwrap()).collect();
        stores[0].open_lot(lot).unwrap();
        for store in &stores[1..] {
            store.merge_from(&stores[0]).unwrap();
        }
        Self {
            rarity: random.u32(3..12),
            has_slips: random.bool(),
            random,
            lot: lot.clone(),
            stores,
            known: vec![BTreeSet::new(); STATIONS],
            facts: Vec::new(),
            ids: Vec::new(),
        }
    }

    fn knowledge(&self, station: usize) -> Knowledge<'_> {
        Knowledge {
            all: &self.facts,
            known: &self.known[station],
        }
    }

    fn learn(&mut self, station: usize, fact: Fact, id: &str) {
        self.known[station].insert(self.facts.len());
        self.facts.push(fact);
        self.ids.push(id.into());
    }

    fn scan(&mut self, station: usize) {
        let store = &self.stores[station];
        let unit = self.random.u8(..14);
        let letter = if self.has_slips && self.random.u8(..5) == 0 {
            'u'
        } else {
            'U'
        };
        let request = Request {
            serial: format!("{letter}{unit}"),
            reason: self.random.bool().then(|| "again".into()),
            ..Request::default()
        };
        let is_new = self
            .knowledge(station)
            .units()
            .iter()
            .all(|(known, _)| *known != unit);
        let Ok(mut progress) = store.begin(
            &self.lot,
            Progress {
                request,
                ..Progress::default()
            },
        ) else {
            assert!(!is_new, "a new unit was refused");
            return;
        };
        let mut defects = Vec::new();
        if self.random.u32(..self.rarity) == 0 {
            let kinds = [
                ("stuck-bit", Class::Major),
                ("cross-talk", Class::Major),
                ("bubble", Class::Minor),
                ("scratch", Class::Minor),
            ];
            defects = self
                .random
                .choose_multiple(kinds, 1 + usize::from(unit.is_multiple_of(4)));
        }
        progress.defects = defects
            .iter()
            .map(|&(code, class)| Defect {
                code: code.into(),
                class,
            })
            .collect();
        if self.random.u8(..15) == 0 {
            store.note_progress(&self.lot, &progress).unwrap();
            let unfinished = store.report(&self.lot).unwrap().unfinished;
            let id = &unfinished
                .iter()
                .find(|test| test.content.test == progress.test)
                .unwrap()
                .id;
            return self.learn(
                station,
                Fact::Test {
                    unit,
                    is_tested: false,
                    is_inspected: false,
                    defects,
                },
                id,
            );
        }
        let has_rig_fault = self.random.u8(..20) == 0;
        let is_tested = !has_rig_fault && defects.iter().all(|defect| defect.0 != "stuck-bit");
        let is_inspected = !has_rig_fault && self.random.u8(..20) > 0;
        let summary = Summary {
            shows_patterns: false,
            doubted: Vec::new(),
            waived_kinds: Vec::new(),
            verdict: if has_rig_fault {
                Verdict::RigFault
            } else {
                Verdict::Pass
            },
            is_tested,
            gave_no_answer: false,
            shows_nothing: false,
            is_inspected,
            is_marginal: false,
            defects: progress.defects.clone(),
            message: String::new(),
            measurements: Vec::new(),
            operator: String::new(),
            station: String::new(),
            bench: String::new(),
            instruments: Vec::new(),
        };
        store
            .add_test(&self.lot, &progress, summary, b"record")
            .unwrap();
        self.learn(
            station,
            Fact::Test {
                unit,
                is_tested,
                is_inspected,
                defects,
            },
            &progress.test,
        );
    }

    fn correct(&mut self, station: usize) {
        let units = self.knowledge(station).units();
        let defects = self.knowledge(station).defects();
        let (Some((unit, tally)), Some(&target)) = (
            self.random.choice(&units),
            self.random.choice(&self.known[station]),
        ) else {
            return;
        };
        let serial = format!("U{unit}");
        let class = self.random.bool().then_some(Class::Minor);
        let from = if tally.defects.contains(&("cross-talk", Class::Major)) {
            Class::Major
        } else {
            Class::Minor
        };
        let fact = match self.random.u8(..20) {
            0..6 => Fact::Void(vec![target]),
            6..9 => Fact::Void(tally.facts.clone()),
            9..15 => Fact::Reclassify(tally.facts.clone(), from, class),
            // A concession is by spelling, and lapses when a merge changes it.
            15..19 if !self.has_slips => Fact::Concede(defects),
            19 => Fact::Reject,
            _ => return,
        };
        let signatures = Signatures {
            reason: "a slip".into(),
            by: "A".into(),
            approved_by: "B".into(),
        };
        let corrected = self.stores[station].correct(&self.lot, signatures, |report| match &fact {
            Fact::Void(facts) if *facts == tally.facts => report.void_serial(&serial),
            Fact::Void(_) => report.void_entry(&self.ids[target]),
            Fact::Reclassify(..) => report.reclassify(
                &serial,
                "cross-talk",
                class.map(|class| Defect {
                    code: "cross-talk".into(),
                    class,
                }),
            ),
            Fact::Concede(_) => report.concede(),
            _ => report.reject(),
        });
        if let Ok(report) = corrected {
            self.learn(station, fact, &report.corrections.last().unwrap().id);
        }
    }

    fn step(&mut self) -> usize {
        let station = self
            .random
            .usize(..STATIONS)
            .min(self.random.usize(..STATIONS));
        match self.random.u8(..10) {
            0..7 => self.scan(station),
            7 => {
                let other = (station + self.random.usize(1..STATIONS)) % STATIONS;
                self.stores[station]
                    .merge_from(&self.stores[other])
                    .unwrap();
                self.known[station] = &self.known[station] | &self.known[other];
            }
            _ => self.correct(station),
        }
        station
    }
}

/// A station's own decision is checked after every `stride` steps, and that of the merged stores at each day's end.
fn play(seeds: std::ops::Range<u64>, stride: u32) {
    let lot = lot();
    let mut endings = BTreeMap::<_, u32>::new();
    for seed in seeds {
        let mut day = Day::new(seed, &lot);
        for step in 0..day.random.u32(15..45) {
            let station = day.step();
            if !(step + 1).is_multiple_of(stride) {
                continue;
            }
            let report = day.stores[station].report(&lot).unwrap();
            assert_eq!(
                actual(&report),
                day.knowledge(station).decision(),
                "seed {seed}, step {step}: {:#?}",
                day.facts
            );
        }
        let everything = (0..day.facts.len()).collect();
        let expected = Knowledge {
            all: &day.facts,
            known: &everything,
        }
        .decision();
        let mut order = [0, 1, 2];
        day.random.shuffle(&mut order);
        let mut reports = Vec::new();
        for order in [order, [order[2], order[1], order[0]]] {
            let all = Store::temporary().unwrap();
            for station in order {
                all.merge_from(&day.stores[station]).unwrap();
            }
            if seed.is_multiple_of(stride.into()) {
                assert!(all.verification(&[]).unwrap().is_intact, "seed {seed}");
            }
            reports.push(all.report(&lot).unwrap());
        }
        assert_eq!(actual(&reports[0]), expected, "seed {seed}");
        assert_eq!(reports[0], reports[1], "seed {seed}");
        *endings.entry(expected).or_default() += 1;
    }
    println!("{endings:?}");
    assert_eq!(endings.len(), 4, "{endings:?}");
}

#[test]
fn the_decision_is_that_of_a_simple_count() {
    play(0..30, 1);
}

#[rstest]
#[ignore = "slow: cargo xtask test runs it"]
fn it_is_so_on_two_thousand_days(#[values(1000, 2000)] first_seed: u64) {
    play(first_seed..first_seed + 1000, 10);
}
