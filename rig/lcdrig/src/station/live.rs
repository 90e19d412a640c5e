//! What the bench is doing now, and what the page can ask of the thread that works it.

use lcdrig_record::glass::NotInspected;
use std::collections::HashSet;
use std::sync::mpsc::Sender;

use jiff::Timestamp;
use lcdrig_core::{Image, Problem};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize)]
#[serde(tag = "is", rename_all = "kebab-case")]
pub enum Phase {
    Idle,
    /// Something has to be settled before the unit is tested.
    Asking {
        question: String,
        choices: Vec<Choice>,
        takes_reason: bool,
    },
    Testing {
        stage: String,
        done: usize,
        all: usize,
    },
    /// `doubt` says why the reading that was entered has to be confirmed.
    Measuring {
        title: String,
        unit: String,
        doubt: Option<String>,
    },
    /// With no pattern, it is the one look at a unit that is off.
    Inspecting {
        pattern: Option<String>,
        number: usize,
        all: usize,
        ticked: Vec<String>,
        asks_serial: bool,
        /// The kinds that a camera has left to the operator. Empty with no camera.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        left_over: Vec<NotInspected>,
    },
}

/// A button, and what it does.
#[derive(Clone, Serialize)]
pub struct Choice {
    pub label: &'static str,
    pub action: Action,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "is", rename_all = "kebab-case")]
pub enum Action {
    /// Whatever was scanned or typed into the page's one field. The phase says what it means.
    Enter {
        text: String,
        #[serde(default)]
        is_reference: bool,
        /// For the unit that a virtual bench simulates.
        #[serde(default)]
        faults: Vec<String>,
    },
    Reason {
        reason: String,
        is_reseated: bool,
    },
    SameUnit,
    OwnSerial,
    Cancel,
    Confirm,
    SkipMeasurement,
    Tick {
        code: String,
        is_ticked: bool,
    },
    GoOn,
    Back,
    NothingShows,
    WrongSerial,
}

/// An action is answered once its effect is in the store, with whatever the operator should be told.
pub type Reply = Result<Option<String>, Problem>;

pub struct Order {
    pub lot: String,
    pub action: Action,
    pub reply: Sender<Reply>,
}

pub struct Live {
    /// It changes with every new question, so that a late or repeated answer is never taken for the next one's.
    pub turn: i64,
    pub phase: Phase,
    /// The bench's thread takes an order now.
    pub is_waiting: bool,
    /// The id of the lot, and the serial, that the bench is busy with.
    pub lot: Option<String>,
    pub serial: String,
    pub is_reference: bool,
    pub operator: String,
    pub expected: Option<Image>,
    pub simulated: Option<Image>,
    /// Why the last test left no record.
    pub trouble: Option<Problem>,
    pub started: Timestamp,
    /// The ids of the tests that this process has begun. Another may go by the same station's name.
    pub own_tests: HashSet<String>,
}

impl Live {
    pub fn new(operator: String) -> Self {
        let started = Timestamp::now();
        Self {
            // A page that was drawn before a restart is then out of date.
            turn: started.as_microsecond(),
            phase: Phase::Idle,
            is_waiting: true,
            lot: None,
            serial: String::new(),
            is_reference: false,
            operator,
            expected: None,
            simulated: None,
            trouble: None,
            started,
            own_tests: HashSet::new(),
        }
    }

    pub fn ask(&mut self, phase: Phase) {
        self.phase = phase;
        self.is_waiting = true;
        self.turn += 1;
    }

    pub fn work(&mut self) {
        self.is_waiting = false;
        self.turn += 1;
    }

    pub fn is_testing(&self) -> bool {
        !matches!(self.phase, Phase::Idle | Phase::Asking { .. })
    }

    pub fn is_powered(&self) -> bool {
        self.is_testing() && !matches!(self.phase, Phase::Inspecting { pattern: None, .. })
    }
}
