//! The code page of an image's texts.

use encoding_rs::WINDOWS_1251;

pub(crate) fn decode(bytes: &[u8]) -> String {
    WINDOWS_1251.decode_without_bom_handling(bytes).0.into_owned()
}

/// Writes texts, and remembers those that it could not write exactly.
#[derive(Default)]
pub(crate) struct Encoder {
    pub altered: Vec<String>,
}

impl Encoder {
    /// Appends the text and its closing zero, with `?` for each character that the code page lacks.
    pub fn append(&mut self, image: &mut Vec<u8>, text: &str) {
        let mut exact = true;
        for c in text.chars() {
            let byte = match *WINDOWS_1251.encode(c.encode_utf8(&mut [0; 4])).0 {
                [byte] if byte != 0 => Some(byte),
                _ => None,
            };
            exact &= byte.is_some();
            image.push(byte.unwrap_or(b'?'));
        }
        image.push(0);
        if !exact {
            self.altered.push(text.to_owned());
        }
    }
}
