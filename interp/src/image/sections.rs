//! Finds the parts of an image, reading no byte past its end.
//!
//! ```text
//! codes | end mark | inputs | parameters | options | captions, project | pad | screens | hints | pad | checksum
//! ```
//!
//! The early layout has no options, fewer parameters, and ends with the captions.

use super::element::{CODE_BITS, Kind, Place};
use super::error::{Cause, ImageError, Part};
use super::view::Setting;
use super::width::Width;

/// The newest version of the image format that is understood.
pub const VERSION: i32 = 11;
/// The most elements in an image: as many as a 2-byte index can name.
pub const MAX_ELEMENTS: usize = 1 << 16;
pub(super) const SCREEN_HEADER: usize = 8;
const LAST_EARLY_KIND: Kind = Kind::Eq;

/// The CRC-32/JAMCRC that ends an image.
pub fn checksum(bytes: impl IntoIterator<Item = u8>) -> u32 {
    !bytes.into_iter().fold(0, |sum, byte| crate::crc::extend(sum, &[byte]))
}

/// Where each part starts, and what the elements add up to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sections {
    pub early: bool,
    pub signal: u8,
    pub index: u8,
    pub elements: usize,
    pub cells: usize,
    pub captions: usize,
    pub modbus_elements: usize,
    pub parameters_at: usize,
    pub options_at: usize,
    pub texts_at: usize,
    pub screens_at: usize,
    pub hints_at: usize,
    pub end: usize,
}

/// Gives the byte at an offset, or `None` past the end.
pub(super) type Source<'a> = &'a dyn Fn(usize) -> Option<u8>;

struct Reader<'a> {
    source: Source<'a>,
    at: usize,
    limit: usize,
    part: Part,
}

fn fail<T>(offset: usize, cause: Cause) -> Result<T, ImageError> {
    Err(ImageError { offset, cause })
}

impl Reader<'_> {
    fn byte(&mut self) -> Result<u8, ImageError> {
        let Some(byte) = (self.at < self.limit).then(|| (self.source)(self.at)).flatten() else {
            return fail(self.at, Cause::Short(self.part));
        };
        self.at += 1;
        Ok(byte)
    }

    fn unsigned(&mut self, bytes: u8) -> Result<usize, ImageError> {
        (0..bytes).try_fold(0, |word, k| Ok(word | usize::from(self.byte()?) << (8 * k)))
    }

    fn skip(&mut self, count: usize) -> Result<(), ImageError> {
        (0..count).try_for_each(|_| self.byte().map(drop))
    }

    fn skip_text(&mut self) -> Result<(), ImageError> {
        while self.byte()? != 0 {}
        Ok(())
    }

    fn skip_screen(&mut self) -> Result<(), ImageError> {
        let start = self.at;
        let end = start + self.unsigned(2)?;
        self.skip(4)?;
        for _ in 0..self.unsigned(2)? {
            let item = self.at;
            match self.unsigned(2)? {
                length if length >= 2 && item + length <= end => self.skip(length - 2)?,
                _ => return fail(item, Cause::Screen),
            }
        }
        if end < start + SCREEN_HEADER {
            return fail(start, Cause::Screen);
        }
        self.skip(end - self.at)
    }

    /// Checks the checksum of an image of this length, and keeps later reads in front of it.
    fn check(&mut self, length: usize) -> Result<(), ImageError> {
        let resume = self.at;
        if length < resume + 4 {
            return fail(resume, Cause::Length(length));
        }
        self.part = Part::Checksum;
        self.skip(length - 4 - resume)?;
        if self.unsigned(4)? as u32 != checksum((0..length - 4).filter_map(self.source)) {
            return fail(length - 4, Cause::Checksum);
        }
        (self.at, self.limit) = (resume, length - 4);
        Ok(())
    }
}

impl Sections {
    pub fn find(source: Source<'_>) -> Result<Self, ImageError> {
        match Self::find_as(source, false) {
            // A later fault is final, since a damaged present image often parses as an early one.
            Err(short @ ImageError { cause: Cause::Short(Part::Parameters | Part::Options), .. }) => {
                Self::find_as(source, true).or(Err(short))
            }
            found => found,
        }
    }

    fn find_as(source: Source<'_>, early: bool) -> Result<Self, ImageError> {
        let mut reader = Reader { source, at: 0, limit: usize::MAX, part: Part::Elements };
        let mut found = Sections { early, ..Sections::default() };
        let total = found.read_codes(&mut reader)?;
        reader.part = Part::Inputs;
        reader.skip(total.inputs * usize::from(found.index))?;
        (found.parameters_at, reader.part) = (reader.at, Part::Parameters);
        reader.skip(total.parameters * usize::from(found.signal))?;

        (found.options_at, reader.part) = (reader.at, Part::Options);
        let (mut version, mut screens, mut length, mut hints) = (0, 0, 0, 0);
        for option in 0..if early { 0 } else { reader.byte()? } {
            let value = reader.unsigned(found.signal)?;
            match option {
                _ if option == Setting::Version as u8 => version = found.signal.wrap(value as i32),
                _ if option == Setting::Screens as u8 => screens = value,
                _ if option == Setting::Length as u8 => length = value,
                _ if option == Setting::Hints as u8 => hints = value,
                _ => {}
            }
        }
        if version > VERSION {
            return fail(found.options_at + 1, Cause::Version(version));
        }
        if length != 0 {
            reader.check(length)?;
        }

        (found.texts_at, reader.part) = (reader.at, Part::Texts);
        for _ in 0..found.captions + if early { 0 } else { 3 } {
            reader.skip_text()?;
        }
        reader.part = if screens == 0 { Part::Hints } else { Part::Screens };
        if screens != 0 || hints != 0 {
            reader.skip(reader.at.wrapping_neg() % 4)?;
        }
        found.screens_at = reader.at;
        for _ in 0..screens {
            reader.skip_screen()?;
        }
        (found.hints_at, reader.part) = (reader.at, Part::Hints);
        for _ in 0..hints {
            reader.skip(2)?;
            reader.skip_text()?;
        }
        found.end = reader.at.max(length);
        Ok(found)
    }

    fn read_codes(&mut self, reader: &mut Reader<'_>) -> Result<Place, ImageError> {
        let mut total = Place::default();
        let mark = loop {
            let byte = reader.byte()?;
            if byte & 0x80 != 0 {
                break byte;
            }
            let kind = match Kind::from_code(byte & CODE_BITS) {
                Some(kind) if !self.early || kind as u8 <= LAST_EARLY_KIND as u8 => kind,
                _ => return fail(self.elements, Cause::UnknownCode(byte & CODE_BITS)),
            };
            if self.elements == MAX_ELEMENTS {
                return fail(self.elements, Cause::TooManyElements);
            }
            total.pass(kind, self.early);
            self.elements += 1;
            self.captions += usize::from(kind.has_caption());
            self.modbus_elements += usize::from(kind.is_modbus());
        };
        (self.signal, self.index, self.cells) = (mark & 7, mark >> 3 & 15, total.cells);
        match (self.signal, self.index) {
            (1 | 2 | 4, 1 | 2) => Ok(total),
            _ => fail(self.elements, Cause::EndMark(mark)),
        }
    }
}
