//! The FIFO of four words between the processor and a PIO state machine.

const WORDS: u8 = 4;

#[derive(Default)]
pub struct Fifo {
    words: [u32; WORDS as usize],
    first: u8,
    length: u8,
}

impl Fifo {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.length == WORDS
    }

    /// As FSTAT has it: bit 0 for full, and bit 8 for empty.
    #[inline]
    pub fn status(&self) -> u32 {
        u32::from(self.is_full()) | u32::from(self.is_empty()) << 8
    }

    /// A full queue drops the word.
    #[inline]
    pub fn push(&mut self, word: u32) {
        if !self.is_full() {
            self.words[usize::from((self.first + self.length) % WORDS)] = word;
            self.length += 1;
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        self.length = self.length.checked_sub(1)?;
        let word = self.words[usize::from(self.first % WORDS)];
        self.first = (self.first + 1) % WORDS;
        Some(word)
    }
}
